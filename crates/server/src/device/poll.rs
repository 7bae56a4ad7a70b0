//! Answers a device's poll (RFC 8628 §3.4, §3.5), and holds one that asks to wait (RFC 7240 §4.3).

use postern_wire::{ErrorCode, ErrorReply, Millis};

use super::codes::SealedDeviceCode;
use crate::{
    Failure, Server,
    audit::{Event, Kind},
    consent,
    http::{Request, Response},
    pending::{FlowKind, Handle, Poll, Polled, Record, State},
    redemption,
    token_request::TokenRequest,
};

pub(crate) async fn poll(server: &Server, request: &TokenRequest<'_>) -> Result<Response, Failure> {
    let handle = open_device_code(server, request)?;
    let resource = consent::named_resource(server, request.params)?;
    let wait = wait_asked(server, request.http);
    // 20% of slack, so that a client with a steady beat is not punished for jitter.
    let interval = server.settings.lifetimes.poll_interval * 4 / 5;
    let spacing = wait.map_or(interval, |wait| interval.min(wait * 4 / 5));

    let poll = Poll { handle, client_id: request.client.id.clone(), spacing };
    match server.ports.pending.poll(&poll).await? {
        Polled::Waiting => {
            // Finding the address is a call into JavaScript, which a plain poll is spared.
            let spender = request.proof.as_ref().map(|_| request.http.network()).unwrap_or_default();
            request.spend_proof(server, &spender).await?;
            Ok(still_pending(hold(server, &poll.handle, wait).await))
        }
        Polled::TooSoon => {
            Err(Failure::new(ErrorCode::SlowDown, "Polls came too fast: wait 5 seconds longer between them."))
        }
        Polled::Denied => Err(Failure::new(ErrorCode::AccessDenied, "The request was denied.")),
        Polled::OtherClient => Err(Failure::invalid_grant("This device code was issued to another client.")),
        Polled::Gone => Err(gone()),
        Polled::Approved(record) => redeem(server, request, &record, resource).await,
    }
}

fn open_device_code(server: &Server, request: &TokenRequest) -> Result<Handle, Failure> {
    let opened = server.secrets.open_with_keys::<SealedDeviceCode>(request.params.required("device_code")?);
    let handle = opened.map(|(code, keys)| code.handle(keys)).ok_or_else(gone)?;
    if handle.expires_at <= server.now() {
        let event = Event::new(Kind::Expired).flow(FlowKind::Device).pending(&handle.id).client(&request.client.id);
        // A code that is long dead must not let its holder fill the audit log for ever.
        if server.now() < handle.expires_at + crate::limits::MINUTE {
            server.audit(request.http, event);
        }
        return Err(gone());
    }
    Ok(handle)
}

async fn redeem(
    server: &Server,
    request: &TokenRequest<'_>,
    record: &Record,
    resource: Option<&str>,
) -> Result<Response, Failure> {
    consent::require_same_resource(resource, &record.asked.resource)?;
    let State::Approved(consent) = &record.state else { return Err(gone()) };
    redemption::redeem(server, request, record, consent).await?.ok_or_else(gone)
}

/// A preference that cannot be read is ignored, and only the first of a name counts (RFC 7240 §2).
fn wait_asked(server: &Server, request: &Request) -> Option<Millis> {
    let prefer = request.header("prefer").filter(|_| server.ports.pending.can_watch())?;
    let mut preferences = prefer.split(',').filter_map(|preference| preference.split(';').next()?.split_once('='));
    let (_, seconds) = preferences.find(|(name, _)| name.trim().eq_ignore_ascii_case("wait"))?;
    let seconds: Millis = seconds.trim().trim_matches('"').parse().ok()?;
    Some(seconds.saturating_mul(1000).min(server.settings.lifetimes.max_wait)).filter(|wait| *wait > 0)
}

/// Whether the poll was held to its end. It spends nothing: its connection may have died unseen, and a token sent
/// down it would be a lost approval.
async fn hold(server: &Server, handle: &Handle, wait: Option<Millis>) -> bool {
    let Some(wait) = wait else { return false };
    server.ports.pending.watch(handle, wait.min(handle.expires_at.saturating_sub(server.now()))).await
}

fn still_pending(poll_now: bool) -> Response {
    let error_description = if poll_now { "Poll again now." } else { "The request is waiting for a decision." };
    Response {
        status: 400,
        ..Response::json(&ErrorReply { error: ErrorCode::AuthorizationPending, error_description, poll_now })
    }
}

fn gone() -> Failure {
    Failure::new(ErrorCode::ExpiredToken, "The device code is unknown, expired or used. Start a new sign-in.")
}
