//! The authorization endpoint (RFC 6749 §4.1.1): checks a request, and fixes it on the server.

use std::rc::Rc;

use futures_util::future::join;
use postern_wire::{ErrorCode, base64url, text::printable};

use super::{
    consent::{again, present, resume},
    protection::{self, OpenId},
    recent::Recent,
    redirect::TrustedRedirect,
};
use crate::{
    Failure, Route, Server,
    audit::{Event, Kind},
    basis::Flow,
    browser::Browser,
    clients,
    clients::Client,
    consent,
    failure::quoted,
    http::{Params, Request, Response},
    pending::{Asked, Callback, FlowKind, Handle, Record, State},
    scopes,
    starts::Start,
    ways,
};

pub(crate) async fn authorize(server: &Server, request: &Request) -> Result<Response, Failure> {
    if request.method == "POST" {
        return request.params()?.as_get(&server.settings.issuer.path_of(Route::Authorize));
    }
    let params = request.query().map_err(untrusted_for)?;
    if params.optional("request_id")?.is_some() {
        return resume(server, request, &params).await;
    }
    let (client, redirect) = trust(server, request, &params).await?;
    if let Some(response) = again(server, request, &client).await? {
        return Ok(response);
    }
    let start = Start::begin(server, request, FlowKind::Pkce).await?;
    let browser = Browser::of(server, request);
    let asked = match check(server, request, &params, &client, &redirect, &browser).await {
        Ok(asked) => asked,
        Err(failure) => {
            start.count_unstored().await?;
            return redirect.with_error_unasked(server, request, &client, failure);
        }
    };
    let mut record = record_of(server, &start, &client, asked);
    let (stored, visitor) = join(start.store(&mut record), server.ports.identity.visitor(server, request)).await;
    stored?;
    server.audit(request, Event::about(Kind::Started, &record));
    let response = present(server, request, &record, &client, visitor?).await?;
    Ok(Recent::of(server, request).remember(server, request, &record, browser.remember(server, request, response)))
}

async fn trust(server: &Server, request: &Request, params: &Params) -> Result<(Rc<Client>, TrustedRedirect), Failure> {
    let (id, asked) =
        (params.required("client_id").map_err(untrusted_for)?, params.exact("redirect_uri").map_err(untrusted_for)?);
    let client = clients::find(server, request, id)
        .await?
        .ok_or_else(|| untrusted(format!("There is no client {}.", quoted(id))))?;
    let unlisted = || {
        untrusted(match asked {
            Some(uri) => format!("redirect_uri {:?} is not in its redirect_uris.", printable(uri, 300)),
            None => format!("Parameter redirect_uri is missing, and {} has no single one.", quoted(id)),
        })
    };
    let redirect = TrustedRedirect::check(server, &client, asked, params).await?.ok_or_else(unlisted)?;
    Ok((client, redirect))
}

fn untrusted_for(failure: Failure) -> Failure {
    untrusted(failure.description.into())
}

/// The page is the same for every cause, which only the log names, and is never a redirect (RFC 6749 §4.1.2.1).
fn untrusted(cause: String) -> Failure {
    Failure::invalid_request(
        "This sign-in link is not valid: its client_id or redirect_uri is not registered here. \
         Go back to the app, and tell its makers if this happens again.",
    )
    .for_the_log(cause)
}

async fn check(
    server: &Server,
    request: &Request,
    params: &Params,
    client: &Client,
    redirect: &TrustedRedirect,
    browser: &Browser,
) -> Result<Asked, Failure> {
    if params.required("response_type")? != "code" {
        return Err(Failure::new(ErrorCode::UnsupportedResponseType, "response_type must be code."));
    }
    ways::require(Flow::Code, client, &server.settings)?;
    if !redirect.is_posted() && params.optional("response_mode")?.is_some_and(|mode| mode != "query") {
        return Err(Failure::invalid_request(
            "response_mode must be query, or form_post to an http or https redirect.",
        ));
    }
    let mut asked = consent::ask(server, request, params, client).await?;
    asked.wishes.posts_form = redirect.is_posted();
    // A host's own tokens come with no ID token.
    let is_asked = asked.scope.contains(scopes::OPENID) && server.ports.has_built_in_issuer();
    let open_id = OpenId { is_asked, has_nonce: is_asked && asked.wishes.nonce.is_some() };
    let challenge = protection::challenge(params, client, open_id).inspect_err(|_| {
        server.audit(request, Event::new(Kind::BadChallenge).flow(FlowKind::Pkce).client(&client.id));
    })?;
    let callback = Callback {
        redirect_uri: redirect.uri().into(),
        redirect_named: params.exact("redirect_uri")?.is_some(),
        challenge: challenge.into(),
        state: protection::state(params, client, open_id, !challenge.is_empty())?.map(Into::into),
        browser: browser.mark(),
    };
    Ok(Asked { callback: Some(callback), ..asked })
}

fn record_of(server: &Server, start: &Start, client: &Client, asked: Asked) -> Record {
    let lifetimes = &server.settings.lifetimes;
    let handle = Handle {
        shard: start.shard().unwrap_or_else(|| server.any_shard()),
        // The record has to outlive a code that is given at the last moment.
        expires_at: asked.at + lifetimes.auth_request + lifetimes.auth_code,
        id: base64url(&server.runtime().random::<16>()),
    };
    Record { handle, client_id: client.id.clone(), user_code: None, asked, viewer: None, state: State::Pending }
}
