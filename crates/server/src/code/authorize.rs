//! The authorization endpoint (RFC 6749 §4.1.1): checks a request, and fixes it on the server.

use std::rc::Rc;

use postern_wire::{ErrorCode, base64url, pkce};

use super::{
    consent::{again, present, resume},
    recent::Recent,
    redirect::TrustedRedirect,
};
use crate::{
    Failure, Server,
    audit::{Event, Kind},
    basis::Flow,
    browser::Browser,
    clients,
    clients::Client,
    consent,
    http::{Params, Request, Response},
    limits::{Limit, MINUTE},
    pending::{Asked, Callback, FlowKind, Handle, Record, State},
    ways,
};

const STATE_LENGTH: std::ops::RangeInclusive<usize> = 8..=2048;

pub(crate) async fn authorize(server: &Server, request: &Request) -> Result<Response, Failure> {
    let params = request.query().map_err(|_| untrusted())?;
    if params.optional("request_id")?.is_some() {
        return resume(server, request, &params).await;
    }
    let (client, redirect) = trust(server, request, &params).await?;
    if let Some(response) = again(server, request, &client).await? {
        return Ok(response);
    }
    starts(server).throttle(server, request, &request.network()).await?;
    let browser = Browser::of(server, request);
    let asked = match check(server, request, &params, &client, &redirect, &browser).await {
        Ok(asked) => asked,
        Err(failure) => return redirect.with_error_unasked(server, request, &client, failure),
    };
    let record = store(server, &client, asked).await?;
    server.audit(request, Event::about(Kind::Started, &record));
    let response = present(server, request, &record, &client).await?;
    Ok(Recent::of(server, request).remember(server, request, &record, browser.remember(server, request, response)))
}

async fn trust(server: &Server, request: &Request, params: &Params) -> Result<(Rc<Client>, TrustedRedirect), Failure> {
    let (Ok(id), Ok(asked)) = (params.required("client_id"), params.exact("redirect_uri")) else {
        return Err(untrusted());
    };
    let client = clients::find(server, request, id).await?.ok_or_else(untrusted)?;
    let redirect = TrustedRedirect::check(server, &client, asked, params.exact("state").ok().flatten()).await?;
    Ok((client, redirect.ok_or_else(untrusted)?))
}

/// The same for every cause, and never a redirect (RFC 6749 §4.1.2.1).
fn untrusted() -> Failure {
    Failure::invalid_request(
        "This sign-in link is not valid: its client_id or redirect_uri is not registered here. \
         Go back to the app, and tell its makers if this happens again.",
    )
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
    if params.optional("response_mode")?.is_some_and(|mode| mode != "query") {
        return Err(Failure::invalid_request("response_mode must be query."));
    }
    let challenge = check_challenge(params).inspect_err(|_| {
        server.audit(request, Event::new(Kind::BadChallenge).flow(FlowKind::Pkce).client(&client.id));
    })?;
    let callback = Callback {
        redirect_uri: redirect.uri().into(),
        redirect_named: params.exact("redirect_uri")?.is_some(),
        challenge: challenge.into(),
        state: check_state(params, client)?.map(Into::into),
        browser: browser.mark(),
    };
    Ok(Asked { callback: Some(callback), ..consent::ask(server, request, params, client).await? })
}

fn check_challenge(params: &Params) -> Result<&str, Failure> {
    let challenge = params.required("code_challenge")?;
    if params.optional("code_challenge_method")? != Some(pkce::METHOD) {
        return Err(Failure::invalid_request("code_challenge_method must be S256."));
    }
    if !pkce::is_challenge(challenge) {
        return Err(Failure::invalid_request("code_challenge must be a SHA-256 hash in base64url, with no padding."));
    }
    Ok(challenge)
}

fn check_state<'a>(params: &'a Params, client: &Client) -> Result<Option<&'a str>, Failure> {
    let state = params.exact("state")?;
    let (length, shortest, longest) = (state.map_or(0, str::len), *STATE_LENGTH.start(), *STATE_LENGTH.end());
    if length > longest || (client.require_state && length < shortest) {
        return Err(Failure::invalid_request(format!("state must be {shortest} to {longest} characters long.")));
    }
    Ok(state)
}

fn starts(server: &Server) -> Limit {
    let most = server.settings.limits.browser_starts_per_minute;
    Limit {
        name: "browser_starts",
        most,
        window: MINUTE,
        complaint: "Too many sign-ins were started from this address.",
    }
}

async fn store(server: &Server, client: &Client, asked: Asked) -> Result<Record, Failure> {
    let lifetimes = &server.settings.lifetimes;
    let handle = Handle {
        shard: server.any_shard(),
        // The record has to outlive a code that is given at the last moment.
        expires_at: asked.at + lifetimes.auth_request + lifetimes.auth_code,
        id: base64url(&server.runtime().random::<16>()),
    };
    let record =
        Record { handle, client_id: client.id.clone(), user_code: None, asked, viewer: None, state: State::Pending };
    server.ports.pending.put(&record).await?;
    Ok(record)
}
