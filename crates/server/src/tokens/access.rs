//! Access tokens, as JWTs (RFC 9068).

use postern_wire::{AccessToken, Scope, base64url};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{
    grants::{GrantRef, Terms},
    keyring::Keyring,
};
use crate::{
    Server, Unavailable,
    basis::{Flow, SubjectKind, is_own_claim},
    gate::Entitled,
};

const TYPE: &str = "at+jwt";

/// Tokens are in circulation, so these names are a stored format.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Claims {
    iss: String,
    sub: String,
    aud: String,
    exp: u64,
    iat: u64,
    jti: String,
    client_id: String,
    pub(crate) scope: Scope,
    grant_id: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    flow: Option<Flow>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    email: Option<Value>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    roles: Option<Value>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) cnf: Option<Confirmation>,
    /// What the host gave a built-in user when the account was made.
    #[serde(flatten, skip_deserializing)]
    given: Map<String, Value>,
}

/// RFC 9449 §6.1.
#[derive(Serialize, Deserialize)]
pub(crate) struct Confirmation {
    pub(crate) jkt: String,
}

impl Claims {
    /// With the scope of `terms`, and what that scope shows of the person.
    pub(crate) fn carrying(self, Terms { scope, claims, basis, .. }: &Terms) -> Self {
        let email = claims.get("email").filter(|_| scope.contains("profile") || scope.contains("email")).cloned();
        let is_given = |name: &str| basis.kind == Some(SubjectKind::BuiltIn) && !is_own_claim(name) && name != "name";
        let given = claims
            .iter()
            .filter(|(name, _)| is_given(name))
            .map(|(name, value)| (name.clone(), value.clone()))
            .collect();
        Self { scope: scope.clone(), roles: claims.get("roles").cloned(), email, given, ..self }
    }

    pub(crate) fn grant(&self) -> GrantRef {
        GrantRef { subject: self.sub.clone(), id: self.grant_id.clone() }
    }
}

pub(crate) async fn mint(
    server: &Server,
    keyring: &Keyring,
    grant_id: &str,
    entitled: Entitled,
) -> Result<AccessToken, Unavailable> {
    let (iat, terms) = (server.now() / 1000, entitled.terms());
    let claims = Claims {
        iss: server.settings.issuer.url().into(),
        sub: entitled.subject().into(),
        aud: terms.resource.clone(),
        exp: iat + server.settings.lifetimes.access_token / 1000,
        iat,
        jti: base64url(&server.runtime().random::<16>()),
        client_id: terms.client_id.clone(),
        grant_id: grant_id.into(),
        flow: terms.basis.flow,
        cnf: terms.dpop_key.clone().map(|jkt| Confirmation { jkt }),
        ..Claims::default()
    };
    keyring.sign(server, "ES256", TYPE, &claims.carrying(terms)).await.map(AccessToken::new)
}

/// The claims of a token that this server signed and that has not expired.
pub(crate) async fn verify(server: &Server, keyring: &Keyring, token: &str) -> Result<Option<Claims>, Unavailable> {
    let Some(token) = crate::jwt::Jwt::parse(token) else { return Ok(None) };
    let is_ours = keyring.has_signed(server, TYPE, &token).await?;
    let claims = serde_json::from_value::<Claims>(token.claims.into()).ok().filter(|_| is_ours);
    Ok(claims.filter(|claims| claims.iss == server.settings.issuer.url() && server.now() / 1000 < claims.exp))
}
