//! Access tokens, as JWTs (RFC 9068).

use postern_wire::{AccessToken, Scope, base64url};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    grants::{GrantRef, Terms},
    keyring::Keyring,
};
use crate::{Server, Unavailable};

const TYPE: &str = "at+jwt";

/// Tokens are in circulation, so these names are a stored format.
#[derive(Serialize, Deserialize)]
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
    email: Option<Value>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    roles: Option<Value>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) cnf: Option<Confirmation>,
}

/// RFC 9449 §6.1.
#[derive(Serialize, Deserialize)]
pub(crate) struct Confirmation {
    pub(crate) jkt: String,
}

impl Claims {
    pub(crate) fn grant(&self) -> GrantRef {
        GrantRef { subject: self.sub.clone(), id: self.grant_id.clone() }
    }
}

pub(crate) async fn mint(
    server: &Server,
    keyring: &Keyring,
    at: &GrantRef,
    terms: &Terms,
    scope: &Scope,
    dpop_key: Option<&str>,
) -> Result<AccessToken, Unavailable> {
    let iat = server.now() / 1000;
    let claims = Claims {
        iss: server.settings.issuer.url().into(),
        sub: at.subject.clone(),
        aud: terms.resource.clone(),
        exp: iat + server.settings.lifetimes.access_token / 1000,
        iat,
        jti: base64url(&server.runtime().random::<16>()),
        client_id: terms.client_id.clone(),
        scope: scope.clone(),
        grant_id: at.id.clone(),
        cnf: dpop_key.map(|key| Confirmation { jkt: key.into() }),
        roles: terms.claims.get("roles").cloned(),
        email: terms.claims.get("email").filter(|_| scope.contains("profile") || scope.contains("email")).cloned(),
    };
    keyring.sign(server, "ES256", TYPE, &claims).await.map(AccessToken::new)
}

/// The claims of a token that this server signed and that has not expired.
pub(crate) async fn verify(server: &Server, keyring: &Keyring, token: &str) -> Result<Option<Claims>, Unavailable> {
    let Some(token) = crate::jwt::Jwt::parse(token) else { return Ok(None) };
    let is_ours = keyring.has_signed(server, TYPE, &token).await?;
    let claims = serde_json::from_value::<Claims>(token.claims.into()).ok().filter(|_| is_ours);
    Ok(claims.filter(|claims| claims.iss == server.settings.issuer.url() && server.now() / 1000 < claims.exp))
}
