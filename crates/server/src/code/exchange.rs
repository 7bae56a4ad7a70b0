//! Exchanges a code for a token (RFC 6749 §4.1.3, RFC 7636 §4.6). Every check comes before the code is spent.

use postern_wire::pkce::Verifier;

use super::{protection, sealed::Code};
use crate::{
    Failure, Server,
    audit::{Event, Kind},
    basis::Flow,
    consent,
    http::Response,
    pending::{Callback, Consent, Exchange, Record, State},
    redemption::{self, Shortcut},
    redirects::with_ascii_host,
    secrets::same,
    token_request::TokenRequest,
    ways,
};

pub(crate) async fn exchange(server: &Server, request: &TokenRequest<'_>) -> Result<Response, Failure> {
    ways::require(Flow::Code, request.client, &server.settings)?;
    let presented = request.params.required("code")?;
    let verifier = request.params.optional("code_verifier")?;
    let resource = consent::named_resource(server, request.params)?;
    let (code, keys) = server.secrets.open_with_keys::<Code>(presented).ok_or_else(no_such_code)?;
    let (hash, expires_at) = (code.hash(keys), code.expires_at);

    let handle = code.request.into();
    let shown = shown(request, &hash, verifier).filter(|_| server.now() < expires_at);
    let found = match shown.zip(Shortcut::open(server, request, &handle, resource).await) {
        None => server.ports.pending.get(&handle).await?,
        Some((shown, mut shortcut)) => match shortcut.get(shown).await? {
            (Some(record), true) => return shortcut.issue(&record).await,
            (found, _) => found,
        },
    };
    let record = found.ok_or_else(no_such_code)?;
    let (callback, consent) = approved_under(&record, &hash).ok_or_else(no_such_code)?;
    let audit = |kind| server.audit(request.http, Event::about(kind, &record).account(&consent.subject));
    if record.client_id != request.client.id {
        return Err(Failure::invalid_grant("This code was issued to another client."));
    }
    protection::check_verifier(verifier, &callback.challenge, request.client)
        .inspect_err(|_| audit(Kind::BadVerifier))?;
    check_redirect(request.params.exact("redirect_uri")?, callback)?;
    consent::require_same_resource(resource, &record.asked.resource)?;

    request.require_key(&record)?;

    if matches!(record.state, State::Approved(_)) {
        if expires_at <= server.now() {
            audit(Kind::Expired);
            return Err(Failure::invalid_grant("The code has expired. Start a new sign-in."));
        }
        if let Some(token) = redemption::redeem(server, request, &record, consent).await? {
            return Ok(token);
        }
    }
    // Two callers hold the code and the verifier or the secret, and either may be the thief (RFC 6749 §4.1.2).
    server.ports.issuer.withdraw(server, &consent.subject, &record.handle.id).await?;
    audit(Kind::Replay);
    Err(Failure::invalid_grant("The code has been used before, so what it bought has been ended. Start a new sign-in."))
}

/// What a client with PKCE and its redirect has shown, which is enough for the store to judge by.
fn shown(request: &TokenRequest, code_hash: &str, verifier: Option<&str>) -> Option<Exchange> {
    Some(Exchange {
        client_id: request.client.id.clone(),
        code_hash: code_hash.into(),
        challenge: verifier.map(Verifier::new).filter(Verifier::is_well_formed)?.challenge(),
        redirect_uri: with_ascii_host(request.params.exact("redirect_uri").ok()??).into(),
    })
}

fn approved_under<'a>(record: &'a Record, hash: &str) -> Option<(&'a Callback, &'a Consent)> {
    let (State::Approved(consent) | State::Consumed(consent)) = &record.state else { return None };
    same(consent.code.as_ref()?.as_bytes(), hash.as_bytes()).then_some((record.asked.callback.as_ref()?, consent))
}

fn check_redirect(named: Option<&str>, callback: &Callback) -> Result<(), Failure> {
    match named {
        None if callback.redirect_named => Err(Failure::invalid_request("Parameter redirect_uri is missing.")),
        Some(named) if with_ascii_host(named) != callback.redirect_uri => {
            Err(Failure::invalid_grant("redirect_uri differs from the one in the authorization request."))
        }
        _ => Ok(()),
    }
}

fn no_such_code() -> Failure {
    Failure::invalid_grant("The code is unknown, expired or used. Start a new sign-in.")
}
