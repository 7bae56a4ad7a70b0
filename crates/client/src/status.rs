//! Says who is signed in according to the store. It makes no request and gives no secret.

use postern_wire::text::printable;
use serde::Serialize;
use serde_json::Value;

use crate::{
    failure::Failure,
    fields::{Fields, claims},
    flow::Flow,
    ports::Ports,
    token::StoredToken,
};

#[derive(Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[non_exhaustive]
pub struct Status {
    #[serde(skip_serializing_if = "Option::is_none")]
    account: Option<String>,
    client_id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    expires_at: Option<u64>,
    issuer: String,
    renewable: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    scope: Option<String>,
}

impl<P: Ports> Flow<P> {
    pub(crate) async fn status(&self) -> Result<Option<Status>, Failure> {
        let now = self.ports.now();
        let is_alive = |token: &StoredToken| token.lasts(1, now) || token.refresh_token.is_some();
        let Some(token) = self.load().await?.map(|record| record.token).filter(is_alive) else { return Ok(None) };
        let id_token = token.others.get("id_token").and_then(Value::as_str).unwrap_or_default();
        let sources = [claims(id_token), claims(token.access_token.expose())];
        let mut names = ["email", "preferred_username", "sub"].into_iter();
        let account = names.find_map(|name| sources.iter().find_map(|claims| claims.text(name)));
        Ok(Some(Status {
            account: account.map(|name| printable(name, 200)),
            client_id: self.config.client_id.clone(),
            expires_at: token.expires_at,
            issuer: self.config.server().into(),
            renewable: token.refresh_token.is_some(),
            scope: token.scope.map(|scope| printable(&scope, 2048)),
        }))
    }
}
