//! The refresh grant (RFC 6749 §6), with rotation and reuse detection (RFC 9700 §4.14.2).

use postern_wire::ErrorCode;

use crate::{
    Failure, Server, Unavailable, admission,
    audit::{Event, Kind},
    client::Source,
    consent, dpop,
    gate::{self, Entitled},
    http::Response,
    standing::{Holder, Standing},
    token_request::TokenRequest,
    tokens::{
        SealedRefreshToken, Tokens,
        grants::{Grant, GrantRef, Refresh, Refreshed},
    },
    ways::Ways,
};

pub(crate) async fn refresh(server: &Server, tokens: &Tokens, request: &TokenRequest<'_>) -> Result<Response, Failure> {
    let client = request.client;
    if !client.may_refresh && client.source != Source::Document {
        return Err(client.lacks_grant("refresh_token"));
    }
    let token: SealedRefreshToken = server.secrets.open(request.params.required("refresh_token")?).ok_or_else(dead)?;
    let (at, refresh) = (token.grant(), read(server, tokens, request, &token)?);
    request.spend_proof(server, &at.subject).await?;
    // A token that is rotated and then cannot be answered would start its grace window for nothing.
    tokens.keyring.load(server).await?;
    let turn = Turn { server, tokens, request, at: &at, refresh: &refresh };
    let (grant, entitled) =
        if refresh.check.is_some() { turn.in_one_step().await? } else { turn.after_asking().await? };
    let entitled = entitled.within(refresh.scope.as_ref());
    // The token has been rotated, so a 503 that outlasted the grace window would end the grant. The hook for claims
    // can fail, and a refresh may go without an ID token (OpenID Connect Core §12.2).
    let id_token = tokens.id_token(server, &entitled, client, None).await;
    let id_token = id_token.inspect_err(|Unavailable(cause)| server.runtime().warn(cause)).unwrap_or_default();
    let reply = tokens.reply(server, &at, &grant, entitled, id_token).await?;
    turn.audit(Kind::Refreshed);
    Ok(Response::json(&reply).with("pragma", "no-cache"))
}

fn read(
    server: &Server,
    tokens: &Tokens,
    request: &TokenRequest,
    token: &SealedRefreshToken,
) -> Result<Refresh, Failure> {
    let is_posing = admission::posing(server, &token.grant().subject).is_some();
    let store_can_tell = request.client.may_refresh && tokens.grants.applies_rules() && !is_posing;
    let rules = server.rules().filter(|_| store_can_tell).cloned();
    Ok(Refresh {
        generation: token.generation,
        proof: token.proof,
        client_id: request.client.id.clone(),
        scope: consent::named_scope(server, request.params, request.client)?,
        resource: consent::named_resource(server, request.params)?.map(Into::into),
        dpop_key: request.dpop_key(),
        grace: request.client.refresh_grace.unwrap_or(server.settings.lifetimes.refresh_grace),
        is_authenticated: request.client.is_confidential(),
        may_stay: !request.client.rotates_refresh,
        idle: server.settings.lifetimes.refresh_idle,
        check: rules.map(|rules| (rules, server.settings.audiences.clone())),
        ways: Ways::of(request.client, &server.settings),
        client_since: Some(request.client.since).filter(|since| *since > 0),
    })
}

/// One turn of a refresh token. Either way, a token that the gate refuses does not turn.
struct Turn<'a> {
    server: &'a Server,
    tokens: &'a Tokens,
    request: &'a TokenRequest<'a>,
    at: &'a GrantRef,
    refresh: &'a Refresh,
}

impl Turn<'_> {
    /// The grant's object holds all that the standing depends on.
    async fn in_one_step(&self) -> Result<(Grant, Entitled), Failure> {
        let (outcome, standing) = self.tokens.grants.refresh_if_admitted(self.at, self.refresh).await?;
        let grant = self.accepted(outcome)?;
        // An object that still runs the previous release gives none.
        self.admit(grant, standing).await
    }

    /// Somebody else has to be asked, which is done only for a token that would turn.
    async fn after_asking(&self) -> Result<(Grant, Entitled), Failure> {
        let stored = self.tokens.grants.get(self.at).await?.ok_or_else(dead)?;
        // None is asked for where the object's clock is behind ours, at the very end of the grace window.
        let mut standing = None;
        if let Refreshed::Rotated(grant) | Refreshed::Repeated(grant) = stored.refresh(self.refresh, self.server.now())
        {
            standing = Some(admission::standing(self.server, self.holder(&grant)).await?);
            self.admit(grant, standing.clone()).await?;
        }
        self.admit(self.accepted(self.tokens.grants.refresh(self.at, self.refresh).await?)?, standing).await
    }

    fn holder<'a>(&'a self, grant: &'a Grant) -> Holder<'a> {
        Holder { subject: &self.at.subject, terms: &grant.terms, is_first_token: false }
    }

    /// The standing is asked for unless it is `known`.
    async fn admit(&self, grant: Grant, known: Option<Standing>) -> Result<(Grant, Entitled), Failure> {
        if !gate::may_refresh(self.request.client, &grant.terms) {
            return Err(self.request.client.lacks_grant("refresh_token"));
        }
        let standing = match admission::posing(self.server, &self.at.subject).or(known) {
            Some(standing) => standing,
            None => admission::standing(self.server, self.holder(&grant)).await?,
        };
        let entitled = gate::admit(self.holder(&grant), standing, self.request.client, &self.server.settings)?;
        Ok((grant, entitled))
    }

    fn accepted(&self, outcome: Refreshed) -> Result<Grant, Failure> {
        Err(match outcome {
            Refreshed::Rotated(grant) | Refreshed::Repeated(grant) => return Ok(grant),
            Refreshed::Reused => {
                self.audit(Kind::RefreshReuse);
                let description = "This refresh token had been replaced, so its grant has been ended. Sign in again.";
                let advice = "If the client keeps its first token, see its refresh_grace and rotate_refresh.";
                Failure::invalid_grant(description).for_the_log(format!("{description} {advice}"))
            }
            Refreshed::Unknown => dead(),
            Refreshed::OtherClient => Failure::invalid_grant("This refresh token was issued to another client."),
            Refreshed::OtherKey => dpop::other_key(),
            Refreshed::WiderScope => Failure::new(ErrorCode::InvalidScope, "scope is wider than what was approved."),
            Refreshed::OtherResource => consent::other_resource(),
        })
    }

    fn audit(&self, kind: Kind) {
        let event = Event::new(kind).pending(&self.at.id).account(&self.at.subject).client(&self.request.client.id);
        self.server.audit(self.request.http, event);
    }
}

fn dead() -> Failure {
    Failure::invalid_grant("The refresh token is unknown, expired or revoked. Sign in again.")
}
