//! The way from an approved request to its token, and the shortcut where nobody outside the store has to be asked.

use std::rc::Rc;

use postern_wire::{Millis, TokenReply, base64url};

use crate::{
    Failure, Server, Unavailable, admission,
    audit::{Event, Kind},
    basis::{Basis, Distance, Flow},
    gate,
    http::Response,
    issuer::{Approval, ended_since},
    pending::{Bid, Collected, Consent, Exchange, Handle, Poll, Record, State},
    standing::{Holder, Rules, Standing},
    token_request::TokenRequest,
    tokens::{Tokens, grants::Terms},
};

/// After the shortcut has had to give an approval back, or might have had to, the process goes the long way for this long.
/// Otherwise each poll to an object that is down would bring several tries at a release after it.
const SHORTCUT_RESTS: Millis = 10_000;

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
    let claim = new_claim(server);
    match consume_and_issue(server, &record.handle, approval, &claim).await {
        Ok(token) => Ok(token.map(|token| issued(server, request, record, consent, &token))),
        Err(failure) if failure.status == 503 => {
            release(server, &record.handle, &claim).await;
            Err(failure)
        }
        Err(failure) => Err(failure),
    }
}

/// Two hops in place of four. The first finds the approval and consumes it. The second reads the account's standing, and
/// opens the grant if that allows. Whatever fails or is refused in between gives the approval back.
pub(crate) struct Shortcut<'a> {
    server: &'a Server,
    request: &'a TokenRequest<'a>,
    handle: &'a Handle,
    tokens: &'a Tokens,
    bid: Bid,
}

impl<'a> Shortcut<'a> {
    /// `None` where a hook, a host's issuer or a DPoP proof has a say, as none of them may come after the grant is stored.
    pub(crate) async fn open(
        server: &'a Server,
        request: &'a TokenRequest<'a>,
        handle: &'a Handle,
        resource: Option<&str>,
    ) -> Option<Self> {
        let ports = &server.ports;
        let tokens = ports.tokens.as_deref().filter(|it| ports.has_built_in_issuer() && it.grants.opens_by_rules())?;
        let is_plain = request.proof.is_none() && !request.client.requires_dpop && ports.claims.is_none();
        // So a device's first poll has the keys made or fetched, long before its person approves.
        let is_open = is_plain
            && server.shortcut_opens_at.get() <= server.now()
            && ports.pending.joins_steps()
            && server.rules().is_some()
            && tokens.keyring.load(server).await.is_ok();
        let bid = || Bid { claim: new_claim(server), resource: resource.map(Into::into), exchange: None };
        is_open.then(|| Self { server, request, handle, tokens, bid: bid() })
    }

    pub(crate) async fn poll(&self, poll: &Poll, hold: Option<Millis>) -> Result<Collected, Unavailable> {
        self.or_release(self.server.ports.pending.poll_bidding(poll, &self.bid, hold).await).await
    }

    pub(crate) async fn get(&mut self, shown: Exchange) -> Result<(Option<Record>, bool), Unavailable> {
        self.bid.exchange = Some(shown);
        self.or_release(self.server.ports.pending.get_bidding(self.handle, &self.bid).await).await
    }

    /// For a record that the bid has won.
    pub(crate) async fn issue(&self, record: &Record) -> Result<Response, Failure> {
        let (State::Approved(consent), Some(rules)) = (&record.state, self.server.rules()) else {
            return self
                .or_release(Err(Unavailable("The store consumed a request that was not approved.".into()).into()))
                .await;
        };
        let token = self.or_release(self.token(record, consent, rules).await).await?;
        Ok(issued(self.server, self.request, record, consent, &token))
    }

    async fn token(&self, record: &Record, consent: &Consent, rules: &Rules) -> Result<TokenReply, Failure> {
        let Self { server, request, tokens, .. } = *self;
        let (terms, client) = (terms_of(request, record, consent), request.client);
        let holder = Holder { subject: &consent.subject, terms: &terms, is_first_token: true };
        let admit = |standing| Ok(gate::admit(holder, standing, client, &server.settings)?);
        // All that the gate can refuse without the account is refused before a grant is stored.
        let so_far: Result<_, Failure> =
            admit(admission::posing(server, holder.subject).unwrap_or(Standing::AsApproved));
        let (at, grant) = tokens.new_grant(server, &record.handle.id, &so_far?, client.may_refresh);
        let (standing, is_open) = tokens.grants.open_if_admitted(&at, &grant, rules).await?;
        let entitled = admit(standing)?;
        Tokens::require_open(&grant, is_open)?;
        let id_token = tokens.id_token(server, &entitled, client, record.asked.wishes.nonce.as_deref()).await?;
        Ok(tokens.first_reply(server, (&at, &grant), entitled, id_token, client.may_refresh).await?)
    }

    async fn or_release<T, E>(&self, outcome: Result<T, E>) -> Result<T, E> {
        if outcome.is_err() {
            self.server.shortcut_opens_at.set(self.server.now() + SHORTCUT_RESTS);
            release(self.server, self.handle, &self.bid.claim).await;
        }
        outcome
    }
}

fn new_claim(server: &Server) -> String {
    base64url(&server.runtime().random::<16>())
}

fn issued(server: &Server, request: &TokenRequest, record: &Record, consent: &Consent, token: &TokenReply) -> Response {
    server.audit(request.http, Event::about(Kind::Issued, record).account(&consent.subject));
    Response::json(token).with("pragma", "no-cache")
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
            runtime.warn(&format!(
                "Could not release request {}: if it was spent, its client has to start again.",
                handle.id
            ));
        }
    }));
}
