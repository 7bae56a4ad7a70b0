//! A token for a confidential client itself (RFC 6749 §4.4).

use postern_wire::{ErrorCode, base64url};

use crate::{
    Failure, Server,
    audit::{Event, Kind},
    consent,
    http::Response,
    scopes,
    token_request::TokenRequest,
    tokens::{
        Extras, Tokens,
        grants::{GrantRef, Terms},
    },
};

pub(crate) async fn issue(server: &Server, tokens: &Tokens, request: &TokenRequest<'_>) -> Result<Response, Failure> {
    let client = request.client;
    if !client.is_confidential() || client.is_self_registered() {
        return Err(Failure::new(
            ErrorCode::UnauthorizedClient,
            "Only a confidential client in CLIENTS can use this grant.",
        ));
    }
    let (scope, resource) = consent::scope_and_resource(server, request.params, client)?;
    request.spend_proof(server).await?;
    // There is no person, so the scopes that are about one are left out.
    let scope = scope.iter().filter(|name| *name != scopes::OPENID && !scopes::OF_THE_ACCOUNT.contains(name)).collect();
    let terms = Terms {
        client_id: client.id.clone(),
        scope,
        resource,
        granted_at: server.now(),
        dpop_key: request.dpop_key(),
        ..Terms::default()
    };
    let at = GrantRef { subject: format!("client:{}", client.id), id: base64url(&server.runtime().random::<16>()) };
    let mut reply = tokens
        .grant(
            server,
            &at,
            terms,
            Extras { lifetime: Some(server.settings.lifetimes.access_token), ..Extras::default() },
        )
        .await?;
    reply.refresh_token = None;
    server.audit(request.http, Event::new(Kind::Issued).pending(&at.id).client(&client.id));
    Ok(Response::json(&reply))
}
