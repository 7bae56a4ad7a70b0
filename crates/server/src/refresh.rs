//! The refresh grant (RFC 6749 §6), with rotation and reuse detection (RFC 9700 §4.14.2).

use postern_wire::{ErrorCode, Scope};

use crate::{
    Failure, Server, Unavailable,
    audit::{Event, Kind},
    consent,
    http::Response,
    token_request::TokenRequest,
    tokens::{
        Extras, SealedRefreshToken, Tokens,
        grants::{Refresh, Refreshed},
    },
};

pub(crate) async fn refresh(server: &Server, tokens: &Tokens, request: &TokenRequest<'_>) -> Result<Response, Failure> {
    let token: SealedRefreshToken = server.secrets.open(request.params.required("refresh_token")?).ok_or_else(dead)?;
    let refresh = Refresh {
        generation: token.generation,
        proof: token.proof,
        client_id: request.client.id.clone(),
        scope: consent::named_scope(request.params)?,
        resource: consent::named_resource(server, request.params)?.map(Into::into),
        dpop_key: request.dpop_key(),
        grace: server.settings.lifetimes.refresh_grace,
        idle: server.settings.lifetimes.refresh_idle,
    };
    request.spend_proof(server).await?;
    // A token that is rotated and then cannot be answered would start its grace window for nothing.
    tokens.keyring.load(server).await?;

    let at = token.grant();
    let audit = |kind| {
        server.audit(request.http, Event::new(kind).pending(&at.id).account(&at.subject).client(&request.client.id))
    };
    let grant = match tokens.grants.refresh(&at, &refresh).await? {
        Refreshed::Rotated(grant) | Refreshed::Repeated(grant) => grant,
        Refreshed::Reused => {
            audit(Kind::RefreshReuse);
            return Err(dead());
        }
        Refreshed::Unknown => return Err(dead()),
        Refreshed::OtherClient => {
            return Err(Failure::invalid_grant("This refresh token was issued to another client."));
        }
        Refreshed::OtherKey => return Err(crate::dpop::other_key()),
        Refreshed::WiderScope => {
            return Err(Failure::new(ErrorCode::InvalidScope, "scope is wider than what was approved."));
        }
        Refreshed::OtherResource => return Err(consent::other_resource()),
    };
    // A scope that the operator has since taken from the client is left out.
    let wanted = refresh.scope.as_ref().unwrap_or(&grant.terms.scope);
    let scope: Scope = wanted.iter().filter(|name| request.client.may_ask(name)).collect();
    let extras = Extras { id_token_algorithm: Some(request.client.id_token_algorithm), ..Extras::default() };
    let reply = match tokens.reply(server, &at, &grant, &scope, extras).await {
        Ok(reply) => reply,
        // The token has been rotated, so a 503 that outlasted the grace window would end the grant. The hook for
        // claims can fail, and a refresh may go without an ID token (OpenID Connect Core §12.2).
        Err(Unavailable(cause)) => {
            server.runtime().warn(&cause);
            tokens.reply(server, &at, &grant, &scope, Extras::default()).await?
        }
    };
    audit(Kind::Refreshed);
    Ok(Response::json(&reply).with("pragma", "no-cache"))
}

fn dead() -> Failure {
    Failure::invalid_grant("The refresh token is unknown, expired or revoked. Sign in again.")
}
