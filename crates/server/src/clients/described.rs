//! What a client says of itself (RFC 7591 §2), narrowed to what the server will honour.

use postern_wire::{DEVICE_GRANT, ErrorCode, Scope, text::printable};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::{
    Failure, Server,
    client::{Client, Keys, Source},
    failure::quoted,
    redirects, scopes,
};

pub(crate) const MAX_BYTES: usize = 16 * 1024;
const GRANTS: [&str; 3] = ["authorization_code", "refresh_token", DEVICE_GRANT];

/// Its JSON is a stored format.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Described {
    #[serde(skip_serializing_if = "Option::is_none")]
    client_name: Option<String>,
    redirect_uris: Option<Vec<String>>,
    grant_types: Option<Vec<String>>,
    pub(crate) token_endpoint_auth_method: Option<String>,
    #[serde(skip_serializing)]
    pub(crate) token_endpoint_auth_methods_supported: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scope: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    jwks: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    jwks_uri: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id_token_signed_response_alg: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    application_type: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dpop_bound_access_tokens: Option<bool>,
}

pub(crate) fn invalid(description: impl Into<String>) -> Failure {
    Failure::new(ErrorCode::InvalidClientMetadata, description.into())
}

fn open_scopes(server: &Server) -> Scope {
    let is_open = |name: &&str| !scopes::OF_THE_ACCOUNT.contains(name) && *name != scopes::ADMIN;
    server.settings.scopes.keys().map(String::as_str).filter(is_open).collect()
}

impl Described {
    pub(crate) fn read(server: &Server, json: &Value) -> Result<Self, Failure> {
        let wrong_shape =
            || invalid("The metadata must be a JSON object, with text and lists of text where RFC 7591 has them.");
        let mut own = Self::deserialize(json).ok().filter(|_| json.is_object()).ok_or_else(wrong_shape)?;
        let grants = own.grant_types.get_or_insert_with(|| vec!["authorization_code".into(), "refresh_token".into()]);
        *grants = GRANTS.map(String::from).into_iter().filter(|known| grants.contains(known)).collect();
        if grants.iter().all(|grant| grant == "refresh_token") {
            return Err(invalid("grant_types must have authorization_code or the device grant."));
        }
        let needs_redirect = !grants.iter().any(|grant| grant == DEVICE_GRANT);
        own.check_redirects(needs_redirect)?;
        own.check_keys()?;
        let open = open_scopes(server);
        own.scope = own.scope.map(|asked| {
            asked
                .split_whitespace()
                .filter(|name| open.contains(name) || *name == scopes::OFFLINE_ACCESS)
                .collect::<Scope>()
                .as_str()
                .into()
        });
        own.client_name = own.client_name.map(|name| printable(name.trim(), 80)).filter(|name| !name.is_empty());
        own.id_token_signed_response_alg.take_if(|algorithm| !crate::jwt::ALGORITHMS.contains(&algorithm.as_str()));
        own.application_type.take_if(|kind| kind != "native" && kind != "web");
        Ok(own)
    }

    /// One that cannot be used is dropped, so that it does not lock a client out of its others.
    fn check_redirects(&mut self, needs_one: bool) -> Result<(), Failure> {
        let uris = self.redirect_uris.get_or_insert_default();
        uris.iter_mut().for_each(|uri| *uri = redirects::with_ascii_host(uri).into_owned());
        let problem = uris
            .iter()
            .find_map(|uri| redirects::check_registrable(uri).err().map(|advice| format!("{} {advice}.", quoted(uri))));
        uris.retain(|uri| redirects::check_registrable(uri).is_ok());
        match problem {
            Some(problem) if uris.is_empty() => Err(problem),
            None if uris.is_empty() && needs_one => Err("redirect_uris must list at least one.".into()),
            _ if uris.len() > 32 => Err("redirect_uris may list 32 at most.".into()),
            _ => Ok(()),
        }
        .map_err(|problem| Failure::new(ErrorCode::InvalidRedirectUri, problem))
    }

    fn check_keys(&self) -> Result<(), Failure> {
        let keys = self.jwks.as_ref().and_then(|set| set.get("keys")?.as_array());
        if keys.into_iter().flatten().any(|key| key.get("d").or(key.get("k")).is_some()) {
            return Err(invalid("jwks must hold public keys only."));
        }
        if !self.jwks.as_ref().is_none_or(crate::jwt::is_shallow) {
            return Err(invalid("jwks is nested more deeply than a key set."));
        }
        if self.jwks_uri.as_deref().is_some_and(|url| !redirects::is_public_url(url) || self.jwks.is_some()) {
            return Err(invalid("jwks_uri must be an https URL with a public host name, and cannot go with jwks."));
        }
        if self.token_endpoint_auth_method.as_deref() == Some("private_key_jwt")
            && keys.is_none()
            && self.jwks_uri.is_none()
        {
            return Err(invalid("private_key_jwt needs jwks or jwks_uri."));
        }
        Ok(())
    }

    pub(super) fn definition(&self) -> Map<String, Value> {
        let scopes = self.scope.as_deref().map(|scope| scope.split_whitespace().collect::<Vec<_>>());
        let entries = [
            ("name", json!(self.client_name)),
            ("scopes", json!(scopes)),
            ("redirect_uris", json!(self.redirect_uris)),
            ("grants", json!(self.grant_types)),
            ("jwks", json!(self.jwks)),
            ("jwks_uri", json!(self.jwks_uri)),
        ];
        entries.into_iter().filter(|(_, value)| !value.is_null()).map(|(key, value)| (key.into(), value)).collect()
    }

    /// It may ask for any open scope, since an MCP client registers with its first scope and steps up from there.
    pub(crate) fn into_client(self, server: &Server, id: &str, source: Source) -> Client {
        let mut methods = self.token_endpoint_auth_methods_supported.unwrap_or_default();
        methods.extend(self.token_endpoint_auth_method);
        let uses = |method| methods.iter().any(|own| own == method);
        let client = Client {
            scopes: Some(open_scopes(server)),
            default_scopes: self.scope.as_deref().map(Scope::parse),
            redirect_uris: self.redirect_uris.unwrap_or_default(),
            keys: self.jwks.map(Keys::Given).or(self.jwks_uri.map(Keys::At)).filter(|_| uses("private_key_jwt")),
            is_public: uses("none") || methods.is_empty(),
            require_state: Some(false),
            may_refresh: self.grant_types.as_ref().is_none_or(|own| own.iter().any(|it| it == "refresh_token")),
            grant_types: self.grant_types,
            requires_dpop: self.dpop_bound_access_tokens == Some(true),
            id_token_algorithm: if self.id_token_signed_response_alg.as_deref() == Some("ES256") {
                "ES256"
            } else {
                "RS256"
            },
            source,
            ..Client::named(id)
        };
        Client { name: self.client_name.or(client.host()).unwrap_or_else(|| "An app with no name".into()), ..client }
    }
}
