//! The browser session: how it travels, who is calling with it, and its renewal and end.

pub(crate) mod agent;
pub(crate) mod overview;

use postern_server::{
    Failure, Unavailable,
    audit::Kind,
    http::{Cookie, Jar, Response, SameSite},
    identity::Visitor,
    pages::Page,
    secrets::{Random, Sealed, digest},
};
use postern_wire::{ErrorCode, Millis};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{
    account::{Change, Ending, Op, Profile, Session, Verdict},
    visit::{Visit, refusal},
};

/// The scope that lets an OAuth client's token manage the account.
const SCOPE: &str = "account";

/// The session's cookie, which may also be sent as a bearer.
#[derive(Serialize, Deserialize)]
pub(crate) struct SessionToken {
    pub(crate) subject: String,
    pub(crate) secret: Random,
}

impl Sealed for SessionToken {
    const PREFIX: &'static str = "pst_se_";
}

/// The same under another seal, so that the session's own token cannot renew it.
#[derive(Serialize, Deserialize)]
struct Renewal(SessionToken);

impl Sealed for Renewal {
    const PREFIX: &'static str = "pst_sr_";
}

impl SessionToken {
    pub(crate) fn id(&self) -> String {
        digest(&self.secret)
    }
}

pub(crate) struct Caller {
    pub(crate) subject: String,
    /// The session's, or for an OAuth client the grant's.
    pub(crate) id: String,
    pub(crate) profile: Profile,
    session: Option<Session>,
}

fn sign_in_required(text: &'static str) -> Failure {
    Failure::new(ErrorCode::LoginRequired, text).with_status(401)
}

impl Caller {
    /// A step-up is a whole sign-in, with the second factor if there is one, a short while ago.
    pub(crate) fn require_fresh(&self, visit: &Visit) -> Result<(), Failure> {
        let is_fresh = |session: &Session| {
            visit.server.now() < session.signed_in_at + visit.server.settings.lifetimes.step_up
                && (self.profile.factors.is_empty() || session.has_mfa())
        };
        if self.session.as_ref().is_some_and(is_fresh) {
            Ok(())
        } else {
            Err(sign_in_required("Sign in again to do this."))
        }
    }

    pub(crate) fn into_visitor(self, visit: &Visit) -> Visitor {
        let (mut visitor, roles) = (Visitor::new(self.subject), visit.roles_of(&self.profile));
        visitor.claims.insert("email".into(), self.profile.email.as_str().into());
        visitor.claims.insert("email_verified".into(), true.into());
        visitor.claims.extend((!roles.is_empty()).then(|| ("roles".into(), roles.into())));
        visitor.claims.extend(self.session.as_ref().map(|session| ("amr".into(), session.amr.clone().into())));
        visitor.signed_in_at = self.session.map(|session| session.signed_in_at);
        visitor.label = self.profile.email;
        visitor
    }
}

impl Visit<'_> {
    fn session_jar(&self) -> Jar {
        let own = &self.policy().sessions;
        let jar = Jar::new(self.server, "postern_session", "/", own.cookie_domain.as_deref());
        Jar { name: own.cookie_name.clone().unwrap_or(jar.name), same_site: own.same_site, ..jar }
    }

    fn renewal_jar(&self) -> Jar {
        Jar {
            same_site: self.policy().sessions.same_site,
            ..Jar::new(self.server, "postern_renewal", &self.path("/auth/refresh"), None)
        }
    }

    /// The token in the `Authorization` header.
    pub(crate) fn bearer(&self) -> Option<String> {
        let token = ["bearer", "dpop"].into_iter().find_map(|scheme| self.request.authorization(scheme));
        token.filter(|_| self.policy().sessions.bearer)
    }

    /// For the cookies that carry a sign-in. An app on another site that may use the session needs these too.
    pub(crate) fn jar<C: Cookie>(&self) -> Jar {
        let same_site = if self.policy().sessions.same_site == SameSite::None { SameSite::None } else { SameSite::Lax };
        Jar { same_site, ..Jar::new(self.server, C::NAME, "/", None) }
    }

    pub(crate) fn set_cookie<C: Cookie>(&self, response: Response, value: &C, lifetime: Millis) -> Response {
        self.jar::<C>().set(self.server, response, &self.server.secrets.seal(value), lifetime)
    }

    /// A bearer wins over a cookie, even if it is no good.
    pub(crate) fn session_token(&self) -> Option<SessionToken> {
        match self.bearer() {
            Some(token) => self.server.secrets.open(&token),
            None => self.session_jar().get(self.server, self.request).filter(|_| self.policy().sessions.cookie),
        }
    }

    pub(crate) fn with_session(&self, response: Response, token: &SessionToken) -> Response {
        let (server, lifetimes) = (self.server, &self.server.settings.lifetimes);
        let renewal =
            server.secrets.seal(&Renewal(SessionToken { subject: token.subject.clone(), secret: token.secret }));
        let response = self.renewal_jar().set(server, response, &renewal, lifetimes.session_refresh);
        if self.policy().sessions.cookie {
            self.session_jar().set(server, response, &server.secrets.seal(token), lifetimes.session)
        } else {
            response
        }
    }

    /// The person whose own session this is. It takes one hop.
    pub(crate) async fn in_session(&self) -> Result<Option<Caller>, Unavailable> {
        let Some(token) = self.session_token() else { return Ok(None) };
        let mut seen =
            self.accounts.store.change(&token.subject, Change { guard: None, op: Op::Visit(token.id()) }).await?;
        let caller =
            Caller { id: token.id(), subject: token.subject, profile: seen.profile, session: seen.sessions.pop() };
        Ok(Some(caller).filter(|_| seen.verdict == Verdict::Done))
    }

    /// The same, or an OAuth client that was given the scope for this.
    async fn any_caller(&self) -> Result<Option<Caller>, Failure> {
        if self.bearer().is_none_or(|token| token.starts_with(SessionToken::PREFIX)) {
            return Ok(self.in_session().await?);
        }
        let bearer = self.server.bearer(self.request, SCOPE).await?;
        let profile = self.change(&bearer.subject, Op::Read).await?.profile;
        Ok(Some(Caller { subject: bearer.subject, id: bearer.grant_id, profile, session: None }))
    }

    pub(crate) async fn caller(&self) -> Result<Caller, Failure> {
        self.any_caller().await?.ok_or_else(|| sign_in_required("You are not signed in."))
    }

    /// No token of an OAuth client's makes an admin.
    pub(crate) async fn admin(&self) -> Result<Caller, Failure> {
        let caller =
            Some(self.caller().await?).filter(|it| it.session.is_some() && self.policy().is_admin(&it.profile.email));
        caller.ok_or_else(|| refusal("Only an admin can do this."))
    }

    pub(crate) async fn end_session(&self, token: &SessionToken) -> Result<(), Failure> {
        self.change(&token.subject, Op::End(Ending::Session(token.id()))).await?;
        self.audit(Kind::SignedOut, Some(&token.subject));
        Ok(())
    }

    /// Ends the browser's session, and has `response` drop its cookies.
    pub(crate) async fn sign_out(&self, response: Response) -> Result<Response, Failure> {
        if let Some(token) = self.session_token() {
            self.end_session(&token).await?;
        }
        Ok([self.session_jar(), self.renewal_jar()]
            .iter()
            .fold(self.end_flow(response), |it, jar| jar.set(self.server, it, "", 0)))
    }
}

pub(crate) async fn status(visit: &Visit<'_>) -> Result<Response, Failure> {
    Ok(Response::json(&match visit.any_caller().await? {
        Some(Caller { subject, profile, .. }) => {
            json!({ "authenticated": true, "account_id": subject, "email": profile.email, "roles": visit.roles_of(&profile) })
        }
        None => json!({ "authenticated": false }),
    }))
}

pub(crate) async fn logout(visit: &Visit<'_>) -> Result<Response, Failure> {
    let page = || Page::outcome(true, "Signed out", "This browser is no longer signed in.").into();
    visit
        .sign_out(if visit.request.wants_json() { Response::json(&json!({ "authenticated": false })) } else { page() })
        .await
}

/// With `bearer`, or where cookies are off, the reply has the session's token too.
pub(crate) async fn renew(visit: &Visit<'_>) -> Result<Response, Failure> {
    let (server, lifetimes, sessions) = (visit.server, &visit.server.settings.lifetimes, &visit.policy().sessions);
    let ended = || sign_in_required("You are not signed in.");
    let Renewal(token) = visit.renewal_jar().get(server, visit.request).ok_or_else(ended)?;
    if visit.owes_a_step(&token.subject).await? {
        return Err(sign_in_required("Sign in again to do this."));
    }
    let (active_until, expires_at) =
        (server.now() + lifetimes.session, server.now() + lifetimes.session.max(lifetimes.session_refresh));
    if visit.change(&token.subject, Op::Renew { id: token.id(), active_until, expires_at }).await?.verdict
        != Verdict::Done
    {
        return Err(ended());
    }
    visit.audit(Kind::SessionRenewed, Some(&token.subject));
    let bearer =
        (sessions.bearer && (visit.params.flag("bearer") || !sessions.cookie)).then(|| server.secrets.seal(&token));
    let reply = json!({ "authenticated": true, "expires_in": lifetimes.session / 1000, "session_token": bearer });
    Ok(visit.with_session(Response::json(&reply), &token))
}
