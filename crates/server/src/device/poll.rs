//! Answers a device's poll (RFC 8628 §3.4, §3.5), and holds one that asks to wait (RFC 7240 §4.3).

use postern_wire::{ErrorCode, ErrorReply, Millis};
use serde_json::json;

use super::{
    codes::SealedDeviceCode,
    digits::{Digits, Verdict},
};
use crate::{
    Failure, Server,
    audit::{Event, Kind},
    basis::{Basis, Flow},
    consent,
    http::{Request, Response},
    pending::{Collected, Consent, FlowKind, Handle, Poll, Polled, Record, State},
    redemption::{self, Shortcut},
    secrets::Keys,
    token_request::TokenRequest,
    ways,
};

pub(crate) async fn poll(server: &Server, request: &TokenRequest<'_>) -> Result<Response, Failure> {
    ways::require(Flow::Device, request.client, &server.settings)?;
    let (handle, keys) = open_device_code(server, request)?;
    let resource = consent::named_resource(server, request.params)?;
    let wait = wait_asked(server, request.http);
    // 20% of slack, so that a client with a steady beat is not punished for jitter.
    let interval = server.settings.lifetimes.poll_interval * 4 / 5;
    let spacing = wait.map_or(interval, |wait| interval.min(wait * 4 / 5));

    let poll = Poll { handle, client_id: request.client.id.clone(), spacing };
    let limit = wait.map(|wait| wait.min(poll.handle.expires_at.saturating_sub(server.now())));
    let polled = match Shortcut::open(server, request, &poll.handle, resource).await {
        None => server.ports.pending.poll(&poll).await?,
        Some(shortcut) => match shortcut.poll(&poll, limit).await? {
            Collected::Won(record) => return shortcut.issue(&record).await,
            Collected::Held(to_its_end) => return Ok(still_pending(to_its_end)),
            Collected::Polled(polled) => polled,
        },
    };
    match polled {
        Polled::Waiting => {
            // Finding the address is a call into JavaScript, which a plain poll is spared.
            let spender = request.proof.as_ref().map(|_| request.http.network()).unwrap_or_default();
            request.spend_proof(server, &spender).await?;
            Ok(still_pending(hold(server, &poll.handle, limit).await))
        }
        Polled::TooSoon => {
            Err(Failure::new(ErrorCode::SlowDown, "Polls came too fast: wait 5 seconds longer between them."))
        }
        Polled::Denied => Err(Failure::new(ErrorCode::AccessDenied, "The request was denied.")),
        Polled::OtherClient => Err(Failure::invalid_grant("This device code was issued to another client.")),
        Polled::Gone => Err(gone()),
        Polled::Approved(record) => redeem(server, request, &record, keys, resource).await,
    }
}

fn open_device_code<'a>(server: &'a Server, request: &TokenRequest) -> Result<(Handle, &'a Keys), Failure> {
    let opened = server.secrets.open_with_keys::<SealedDeviceCode>(request.params.required("device_code")?);
    let (handle, keys) = opened.map(|(code, keys)| (code.handle(keys), keys)).ok_or_else(gone)?;
    if handle.expires_at <= server.now() {
        let event = Event::new(Kind::Expired).flow(FlowKind::Device).pending(&handle.id).client(&request.client.id);
        // A code that is long dead must not let its holder fill the audit log for ever.
        if server.now() < handle.expires_at + crate::limits::MINUTE {
            server.audit(request.http, event);
        }
        return Err(gone());
    }
    Ok((handle, keys))
}

async fn redeem(
    server: &Server,
    request: &TokenRequest<'_>,
    record: &Record,
    keys: &Keys,
    resource: Option<&str>,
) -> Result<Response, Failure> {
    consent::require_same_resource(resource, &record.asked.resource)?;
    let State::Approved(consent) = &record.state else { return Err(gone()) };
    if Basis::needs_digits(&consent.claims)
        && let Some(asking) = ask_for_digits(request, &Digits { server, keys, record }, consent).await?
    {
        return Ok(asking);
    }
    redemption::redeem(server, request, record, consent).await?.ok_or_else(gone)
}

/// The reply to a poll that may still bring the right digits, or `None` if it has.
async fn ask_for_digits(
    request: &TokenRequest<'_>,
    digits: &Digits<'_>,
    consent: &Consent,
) -> Result<Option<Response>, Failure> {
    // Whoever lacks the device's key cannot use up its tries.
    request.require_key(digits.record)?;
    let verdict = digits.judge(consent, request.params.optional("confirmation_code")?).await?;
    if matches!(verdict, Verdict::Wrong { .. }) {
        digits.server.audit(request.http, Event::about(Kind::WrongCode, digits.record).account(&consent.subject));
    }
    let description = match verdict {
        Verdict::Right => return Ok(None),
        Verdict::Missing => "Send the six digits that the approval page shows, as confirmation_code.",
        Verdict::Wrong { was_last: false } => "confirmation_code is wrong.",
        Verdict::Wrong { was_last: true } | Verdict::OutOfTries => {
            return Err(Failure::new(ErrorCode::AccessDenied, "The confirmation code was wrong three times."));
        }
        Verdict::Late => return Err(Failure::new(ErrorCode::ExpiredToken, "The confirmation code has expired.")),
    };
    let error = ErrorCode::AuthorizationPending;
    let reply = json!({ "error": error, "error_description": description, "confirmation_required": true });
    Ok(Some(Response { status: 400, ..Response::json(&reply) }))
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
async fn hold(server: &Server, handle: &Handle, limit: Option<Millis>) -> bool {
    let Some(limit) = limit else { return false };
    server.ports.pending.watch(handle, limit).await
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
