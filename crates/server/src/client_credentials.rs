//! A token for a confidential client itself (RFC 6749 §4.4).

use postern_wire::{ErrorCode, base64url};

use crate::{
    Failure, Server, admission,
    audit::{Event, Kind},
    basis::{Basis, CLIENT_PREFIX, Flow, SubjectKind},
    consent,
    http::Response,
    scopes,
    token_request::TokenRequest,
    tokens::Tokens,
    ways,
};

pub(crate) async fn issue(server: &Server, tokens: &Tokens, request: &TokenRequest<'_>) -> Result<Response, Failure> {
    let client = request.client;
    if !client.may_act_for_itself() {
        return Err(Failure::new(
            ErrorCode::UnauthorizedClient,
            "Only a confidential client in CLIENTS can use this grant.",
        ));
    }
    ways::require(Flow::Client, client, &server.settings)?;
    let (scope, resource) = consent::scope_and_resource(server, request.params, client)?;
    let subject = format!("{CLIENT_PREFIX}{}", client.id);
    // There is no person, so the scopes that are about one are left out.
    let scope = scope.iter().filter(|name| *name != scopes::OPENID && !scopes::OF_THE_ACCOUNT.contains(name)).collect();
    let basis = Basis { flow: Some(Flow::Client), ..Basis::of(SubjectKind::Client) };
    let entitled = admission::admit_unattended(server, request, &subject, (scope, resource), basis).await?;
    let id = base64url(&server.runtime().random::<16>());
    let reply = tokens.grant(server, &id, entitled, None, false).await?;
    server.audit(request.http, Event::new(Kind::Issued).pending(&id).client(&client.id));
    Ok(Response::json(&reply))
}
