//! Dynamic client registration (RFC 7591).

use postern_wire::{base64url, text::trimmed};
use serde_json::{Value, json};

use crate::{
    Failure, Server, Unavailable,
    audit::{Event, Kind},
    clients::{
        described::{Described, MAX_BYTES, invalid},
        managed::State,
        registry::{PREFIX, Registered, registry},
    },
    http::{Request, Response},
    limits::{HOUR, Limit},
    secrets::digest,
};

pub(crate) async fn register(server: &Server, request: &Request) -> Result<Response, Failure> {
    let closed =
        || Failure::invalid_request("Registration is off. The operator can set REGISTRATION.dynamic.").with_status(404);
    let registry = registry(server).ok_or_else(closed)?;
    let body = request
        .body
        .as_deref()
        .filter(|body| body.len() <= MAX_BYTES)
        .ok_or_else(|| invalid("The metadata is over 16 KB.").with_status(413))?;
    let json: Value = trimmed(&String::from_utf8_lossy(body)).parse().unwrap_or_default();
    let mut described = Described::read(server, &json)?;
    let (most, complaint) =
        (server.settings.limits.registrations_per_hour, "Too many clients were registered from this address.");
    Limit { name: "registrations", most, window: HOUR, complaint }.count(server, request, &request.network()).await?;

    let mut known = ["none", "private_key_jwt", "client_secret_post"].into_iter();
    let method =
        known.find(|it| described.token_endpoint_auth_method.as_deref() == Some(it)).unwrap_or("client_secret_basic");
    let secret =
        method.starts_with("client_secret").then(|| format!("pst_cs_{}", base64url(&server.runtime().random::<32>())));
    (described.token_endpoint_auth_method, described.token_endpoint_auth_methods_supported) =
        (Some(method.into()), None);
    let id = format!("{PREFIX}{}", base64url(&server.runtime().random::<16>()));
    let client = Registered {
        described,
        id: Some(id.clone()),
        state: State::Active,
        is_held_to_grant_types: true,
        secret_digest: secret.as_ref().map(|secret| digest(secret.as_bytes())),
    };
    if !registry.put(&id, &client, server.now() + server.settings.lifetimes.unused_client).await? {
        return Err(Unavailable("There is no room for another registered client.".into()).into());
    }
    server.audit(request, Event::new(Kind::Registered).client(&id));

    let own = json!({ "client_id": id, "client_id_issued_at": server.now() / 1000, "response_types": ["code"] });
    let with_secret = secret.map(|secret| json!({ "client_secret": secret, "client_secret_expires_at": 0 }));
    let parts = [json!(client.described), own].into_iter().chain(with_secret);
    let reply: serde_json::Map<_, _> = parts.filter_map(|part| part.as_object().cloned()).flatten().collect();
    Ok(Response { status: 201, ..Response::json(&reply) })
}
