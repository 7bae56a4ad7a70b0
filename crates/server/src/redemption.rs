//! The one path from an approved request to its token.

use std::rc::Rc;

use postern_wire::{TokenReply, base64url};

use crate::{
    Failure, Server, admission,
    audit::{Event, Kind},
    basis::{Basis, Distance, Flow},
    http::Response,
    issuer::{Approval, ended_since},
    pending::{Consent, Handle, Record},
    standing::Holder,
    token_request::TokenRequest,
    tokens::grants::Terms,
};

/// Spends an approval on a token. `None` means that another caller spent it first.
pub(crate) async fn redeem(
    server: &Server,
    request: &TokenRequest<'_>,
    record: &Record,
    consent: &Consent,
) -> Result<Option<Response>, Failure> {
    request.require_key(record)?;
    let terms = terms_of(request, record, consent);
    let holder = Holder { subject: &consent.subject, terms: &terms, is_first_token: true };
    request.spend_proof(server, &consent.subject).await?;
    let entitled = admission::admit(server, holder, request.client).await?;
    let approval =
        Approval::new(entitled, &record.handle.id, Rc::clone(request.client), record.asked.wishes.nonce.clone());
    // Making the keys is slow, and a caller who hangs up once the approval is spent has lost it.
    if let Some(tokens) = server.ports.tokens.as_ref().filter(|_| server.ports.has_built_in_issuer()) {
        tokens.keyring.load(server).await?;
    }
    let claim = base64url(&server.runtime().random::<16>());
    match consume_and_issue(server, &record.handle, approval, &claim).await {
        Ok(None) => Ok(None),
        Ok(Some(token)) => {
            server.audit(request.http, Event::about(Kind::Issued, record).account(&consent.subject));
            Ok(Some(Response::json(&token).with("pragma", "no-cache")))
        }
        Err(failure) if failure.status == 503 => {
            release(server, &record.handle, &claim).await;
            Err(failure)
        }
        Err(failure) => Err(failure),
    }
}

fn terms_of(request: &TokenRequest, record: &Record, consent: &Consent) -> Terms {
    let mut claims = consent.claims.clone();
    let mut basis = Basis::take_from(&mut claims);
    if record.asked.callback.is_some() {
        basis.flow = Some(Flow::Code);
    } else {
        // An approval that does not say where it came from, because a store has lost that, counts as far.
        // Signing out of the browser that approved a device is nothing to that device.
        basis.session = None;
        (basis.flow, basis.distance) = (Some(Flow::Device), basis.distance.or(Some(Distance::Far)));
        basis.device_name = record.asked.device_name();
    }
    Terms {
        basis,
        claims,
        client_id: record.client_id.clone(),
        client_name: request.client.is_self_registered().then(|| request.client.name.clone()),
        scope: consent.scope.clone(),
        resource: record.asked.resource.clone(),
        place: record.asked.place.clone(),
        dpop_key: request.dpop_key(),
        granted_at: consent.at.unwrap_or(record.asked.at),
        paired: None,
    }
}

async fn consume_and_issue(
    server: &Server,
    handle: &Handle,
    approval: Approval,
    claim: &str,
) -> Result<Option<TokenReply>, Failure> {
    if !server.ports.pending.consume(handle, claim).await? {
        return Ok(None);
    }
    // The built-in issuer asks this in the step that stores its grant.
    if !server.ports.has_built_in_issuer() && !server.ports.identity.honours(&approval).await? {
        return Err(ended_since());
    }
    server.ports.issuer.issue(server, approval).await.map(Some)
}

/// No token has left. `consume` may have committed even if it reported an error; the claim makes sure that only our
/// own consumption is undone.
async fn release(server: &Server, handle: &Handle, claim: &str) {
    let is_released = server.ports.pending.release(handle, claim).await.is_ok();
    let (pending, runtime) = (Rc::clone(&server.ports.pending), Rc::clone(server.runtime()));
    let (handle, claim) = (handle.clone(), claim.to_owned());
    // It is done again even after a success, in case the `consume` that timed out arrives later still.
    server.runtime().after_reply(Box::pin(async move {
        for pause in [500, 1500, 4000, 15_000] {
            runtime.pause(pause).await;
            if pending.release(&handle, &claim).await.is_ok() {
                return;
            }
        }
        if !is_released {
            runtime.warn(&format!("Could not release request {}: its client has to start again.", handle.id));
        }
    }));
}
