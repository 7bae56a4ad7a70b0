//! Authorization server metadata (RFC 8414, OpenID Connect Discovery). It lists what is switched on, and no more.

use postern_wire::{CONFIRMATION_SUPPORTED, DEVICE_GRANT, Metadata, pkce};
use serde_json::{Map, Value, json};

use crate::{
    Route, Server, claims,
    clients::managed,
    http::Response,
    jwt::ALGORITHMS,
    scopes::{ADMIN, OFFLINE_ACCESS},
    workload,
};

/// How the names begin of what only a server with its own tokens serves.
const NEED_TOKENS: [&str; 3] = ["jwks_uri", "revocation_endpoint", "introspection_endpoint"];

pub(crate) async fn describe(server: &Server) -> Response {
    let added = managed::all(server).await;
    let (settings, site) = (&server.settings, &server.settings.issuer);
    let listed = || settings.clients.values().chain(&added);
    let takes_keys =
        settings.registration.dynamic || settings.registration.documents || listed().any(|it| it.keys.is_some());
    let confidential: Vec<_> = ["client_secret_basic", "client_secret_post"]
        .into_iter()
        .chain(takes_keys.then_some("private_key_jwt"))
        .collect();
    let any_client = [vec!["none"], confidential.clone()].concat();
    // A host's own tokens are not renewed here, are bound to no key, and come with no ID token.
    let is_own = server.ports.has_built_in_issuer();
    let mut grant_types_supported = vec!["authorization_code", DEVICE_GRANT];
    grant_types_supported.extend(is_own.then_some("refresh_token"));
    let has_services = listed().any(|client| client.is_confidential() && client.lists_grant("client_credentials"));
    grant_types_supported.extend(has_services.then_some("client_credentials"));
    grant_types_supported.extend(server.takes_workloads().then_some(workload::GRANT));
    let metadata = Metadata {
        issuer: site.url().into(),
        authorization_endpoint: site.url_of(Route::Authorize),
        device_authorization_endpoint: site.url_of(Route::DeviceAuthorize),
        token_endpoint: site.url_of(Route::Token),
        revocation_endpoint: site.url_of(Route::Revoke),
        introspection_endpoint: site.url_of(Route::Introspect),
        jwks_uri: site.url_of(Route::Keys),
        scopes_supported: settings
            .scopes
            .keys()
            .filter(|name| ![OFFLINE_ACCESS, ADMIN].contains(&name.as_str()))
            .cloned()
            .chain(is_own.then(|| OFFLINE_ACCESS.into()))
            .collect(),
        grant_types_supported,
        response_types_supported: vec!["code"],
        response_modes_supported: vec!["query", "form_post"],
        code_challenge_methods_supported: vec![pkce::METHOD],
        token_endpoint_auth_methods_supported: any_client.clone(),
        revocation_endpoint_auth_methods_supported: any_client,
        introspection_endpoint_auth_methods_supported: confidential,
        authorization_response_iss_parameter_supported: true,
        optional: optional(server, takes_keys, is_own),
    };
    if server.ports.tokens.is_some() {
        return Response::json(&metadata).cached_for(300);
    }
    let mut metadata = json!(metadata);
    if let Some(entries) = metadata.as_object_mut() {
        entries.retain(|name, _| !NEED_TOKENS.iter().any(|start| name.starts_with(start)));
    }
    Response::json(&metadata).cached_for(300)
}

fn optional(server: &Server, takes_keys: bool, is_own: bool) -> Map<String, Value> {
    let settings = &server.settings;
    let (site, is_oidc) = (&settings.issuer, is_own && settings.speaks_oidc());
    let has_logout = is_oidc && server.ports.identity.session_cookie().is_some();
    let entries = [
        (true, CONFIRMATION_SUPPORTED, json!(true)),
        (is_own, "dpop_signing_alg_values_supported", json!(ALGORITHMS)),
        (settings.registration.dynamic, "registration_endpoint", json!(site.url_of(Route::Register))),
        (settings.registration.documents, "client_id_metadata_document_supported", json!(true)),
        (takes_keys, "token_endpoint_auth_signing_alg_values_supported", json!(ALGORITHMS)),
        (takes_keys, "revocation_endpoint_auth_signing_alg_values_supported", json!(ALGORITHMS)),
        (takes_keys, "introspection_endpoint_auth_signing_alg_values_supported", json!(ALGORITHMS)),
        (is_oidc, "userinfo_endpoint", json!(site.url_of(Route::UserInfo))),
        (is_oidc, "subject_types_supported", json!(["public"])),
        (is_oidc, "id_token_signing_alg_values_supported", json!(ALGORITHMS)),
        (is_oidc, "prompt_values_supported", json!(["none", "login", "consent", "select_account"])),
        (is_oidc, "claims_supported", json!(claims::SUPPORTED)),
        (has_logout, "end_session_endpoint", json!(site.url_of(Route::Logout))),
        (has_logout, "backchannel_logout_supported", json!(true)),
        (has_logout, "backchannel_logout_session_supported", json!(true)),
        (is_oidc, "request_uri_parameter_supported", json!(false)),
    ];
    entries.into_iter().filter(|(is_on, ..)| *is_on).map(|(_, name, value)| (name.into(), value)).collect()
}
