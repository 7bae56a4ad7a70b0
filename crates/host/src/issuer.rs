//! The host's own token, such as an API key, passed on as it is.

use async_trait::async_trait;
use postern_server::{
    Failure, Server,
    issuer::{Approval, Issuer},
};
use postern_wire::{AccessToken, RefreshToken, Scope, TokenReply};
use serde_json::{Value, json};

use crate::Host;

#[async_trait(?Send)]
impl Issuer for Host {
    async fn issue(&self, _: &Server, approval: Approval) -> Result<TokenReply, Failure> {
        let argument = json!({
            "accountId": approval.subject,
            "scopes": approval.scope.iter().collect::<Vec<_>>(),
            "clientId": approval.client_id,
            "pendingId": approval.pending_id,
            "resource": approval.resource,
            "claims": approval.claims,
            "dpopJkt": approval.dpop_key,
        });
        let expected =
            "{ access_token, token_type?, expires_in? } or { token, expiresIn? }, with the lifetime in seconds";
        Ok(self
            .ask("issueAccessToken", argument, None, |answer| read_token(answer, &approval.scope).ok_or(expected))
            .await?)
    }
}

fn read_token(answer: Value, granted: &Scope) -> Option<TokenReply> {
    let Value::Object(mut extra) = answer else { return None };
    let mut take = |names: &[&str]| {
        names
            .iter()
            .filter_map(|name| extra.remove(*name))
            .fold(None, |first: Option<Value>, it| first.or(Some(it).filter(|it| !it.is_null())))
    };
    // An outer `None` is a value of the wrong kind, and an inner one is a value that was left out.
    let text = |value: Option<Value>| value.map_or(Some(None), |it| it.as_str().map(|text| Some(text.to_owned())));
    let seconds = |value: Value| value.as_f64().filter(|seconds| *seconds >= 0.0).map(|seconds| Some(seconds as u32));
    let reply = TokenReply {
        access_token: AccessToken::new(
            text(take(&["access_token", "token"]))?.filter(|token| !token.trim().is_empty())?,
        ),
        token_type: text(take(&["token_type"]))?.unwrap_or_else(|| "Bearer".into()),
        expires_in: take(&["expires_in", "expiresIn"]).map_or(Some(None), seconds)?,
        refresh_token: text(take(&["refresh_token"]))?.map(RefreshToken::new),
        scope: text(take(&["scope"]))?.or_else(|| Some(granted.as_str().into())),
        extra,
    };
    (!reply.extra.contains_key("error")).then_some(reply)
}

#[async_trait(?Send)]
impl postern_server::oidc::ClaimSource for Host {
    async fn claims(
        &self,
        subject: &str,
        client_id: &str,
        scope: &Scope,
    ) -> Result<serde_json::Map<String, Value>, postern_server::Unavailable> {
        let argument =
            json!({ "accountId": subject, "clientId": client_id, "scopes": scope.iter().collect::<Vec<_>>() });
        let read = |answer| {
            serde_json::from_value::<Option<_>>(answer)
                .map(Option::unwrap_or_default)
                .map_err(|_| "an object or nothing")
        };
        self.ask("claims", argument, None, read).await
    }
}
