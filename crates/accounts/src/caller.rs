//! Who is calling: how a browser's session travels, and whether it still counts.

use postern_server::{
    Failure, Unavailable,
    audit::Kind,
    http::{Jar, Response},
    secrets::{Random, Sealed, digest},
};
use postern_wire::{ErrorCode, Millis};
use serde::{Deserialize, Serialize};

use crate::{
    account::{Change, Changed, Ending, Op, Profile, Session, Verdict},
    carried, changes,
    hook::UserPolicy,
    visit::{Visit, refusal},
};

/// The scope that lets an OAuth client's token list and end sessions.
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

/// A person in their own session.
pub(crate) struct Caller {
    pub(crate) subject: String,
    pub(crate) profile: Profile,
    pub(crate) session: Session,
    pub(crate) policy: UserPolicy,
}

/// The same, or an OAuth client that acts for them.
pub(crate) struct Lister {
    pub(crate) subject: String,
    /// The session's, or the grant's.
    pub(crate) id: String,
    pub(crate) profile: Profile,
}

pub(crate) fn sign_in_required(text: &'static str) -> Failure {
    Failure::new(ErrorCode::LoginRequired, text).with_status(401)
}

/// A step-up is a whole sign-in, with the second factor if there is one, a short while ago.
pub(crate) fn is_step_up(visit: &Visit, profile: &Profile, policy: &UserPolicy, at: Millis, had_mfa: bool) -> bool {
    visit.server.now() < at + visit.server.settings.lifetimes.step_up
        && (had_mfa || !visit.policy().access.has_mfa(profile, policy))
}

impl Caller {
    pub(crate) fn is_admin(&self, visit: &Visit) -> bool {
        visit.policy().access.is_admin(&self.profile.email)
    }

    /// The roles that they may give with an invitation, if they may invite.
    pub(crate) fn roles_to_give(&self, visit: &Visit) -> Option<Vec<String>> {
        let is_admin = self.is_admin(visit);
        let roles = visit.policy().roles.iter().filter(|role| is_admin || self.profile.roles.contains(role));
        self.policy.may.invite.unwrap_or(is_admin).then(|| roles.cloned().collect())
    }

    pub(crate) fn is_fresh(&self, visit: &Visit) -> bool {
        is_step_up(visit, &self.profile, &self.policy, self.session.signed_in_at, self.session.has_mfa())
    }

    pub(crate) fn require_fresh(&self, visit: &Visit) -> Result<(), Failure> {
        if self.is_fresh(visit) { Ok(()) } else { Err(sign_in_required("Sign in again to do this.")) }
    }

    /// Changes their account, unless the session has ended meanwhile. A request that an intruder has under way could
    /// otherwise land after the recovery that shuts them out.
    pub(crate) async fn commit(&self, visit: &Visit<'_>, change: Change) -> Result<Changed, Failure> {
        let change = Change { session: Some(self.session.id.clone()), ..change };
        let changed = changes::commit(visit, &self.subject, change).await?;
        if changed.verdict == Verdict::Stale { Err(not_signed_in()) } else { Ok(changed) }
    }

    pub(crate) fn fresh(self, visit: &Visit) -> Result<Self, Failure> {
        self.require_fresh(visit).map(|()| self)
    }
}

fn session_jar(visit: &Visit) -> Jar {
    let own = &visit.policy().sessions;
    let jar = Jar::new(visit.server, "postern_session", "/", own.cookie_domain.as_deref());
    Jar { name: own.cookie_name.clone().unwrap_or(jar.name), same_site: own.same_site, ..jar }
}

fn renewal_jar(visit: &Visit) -> Jar {
    let jar = Jar::new(visit.server, "postern_renewal", &visit.path("/auth/refresh"), None);
    Jar { same_site: visit.policy().sessions.same_site, ..jar }
}

/// The token in the `Authorization` header.
pub(crate) fn bearer(visit: &Visit) -> Option<String> {
    let token = ["bearer", "dpop"].into_iter().find_map(|scheme| visit.request.authorization(scheme));
    token.filter(|_| visit.policy().sessions.bearer)
}

/// A bearer wins over a cookie, even if it is no good.
pub(crate) fn session_token(visit: &Visit) -> Option<SessionToken> {
    match bearer(visit) {
        Some(token) => visit.server.secrets.open(&token),
        None => carried::held(visit, &session_jar(visit))
            .filter(|_| visit.policy().sessions.cookie || carried::is_asked(visit)),
    }
}

pub(crate) fn renewal_token(visit: &Visit) -> Option<SessionToken> {
    carried::held(visit, &renewal_jar(visit)).map(|Renewal(token)| token)
}

/// Tells the browser's session from a later one.
pub(crate) fn session_mark(visit: &Visit) -> Option<String> {
    session_token(visit).map(|token| token.id().chars().take(12).collect())
}

pub(crate) fn with_session(visit: &Visit, response: Response, token: &SessionToken) -> Response {
    let (server, lifetimes) = (visit.server, &visit.server.settings.lifetimes);
    let renewal = server.secrets.seal(&Renewal(SessionToken { subject: token.subject.clone(), secret: token.secret }));
    let response = renewal_jar(visit).set(server, response, &renewal, lifetimes.session_refresh);
    if visit.policy().sessions.cookie {
        session_jar(visit).set(server, response, &server.secrets.seal(token), lifetimes.session)
    } else {
        response
    }
}

pub(crate) fn without_session(visit: &Visit, response: Response) -> Response {
    [session_jar(visit), renewal_jar(visit)].iter().fold(response, |it, jar| jar.set(visit.server, it, "", 0))
}

/// The person whose own session the request has.
pub(crate) async fn in_session(visit: &Visit<'_>) -> Result<Option<Caller>, Unavailable> {
    match session_token(visit) {
        Some(token) => holder_of(visit, &token.subject, &token.id()).await,
        None => Ok(None),
    }
}

/// It takes one hop. A session that would not be opened today does not count, and is not ended either.
pub(crate) async fn holder_of(visit: &Visit<'_>, subject: &str, session: &str) -> Result<Option<Caller>, Unavailable> {
    Ok(any_holder_of(visit, subject, session).await?.filter(|caller| caller.profile.gave_way_to.is_none()))
}

/// The same, even if the account has given way to a restored one.
pub(crate) async fn any_holder_of(
    visit: &Visit<'_>,
    subject: &str,
    session: &str,
) -> Result<Option<Caller>, Unavailable> {
    let mut seen = changes::commit(visit, subject, Op::Visit(session.into())).await?;
    let Some(session) = seen.sessions.pop().filter(|_| seen.verdict == Verdict::Done) else { return Ok(None) };
    let (policy, profile) = (visit.accounts.user_policy(subject, &seen.profile).await?, seen.profile);
    let objection = visit.policy().access.objection(&profile, &session.basis(&profile), &policy);
    Ok(objection.is_none().then(|| Caller { subject: subject.into(), profile, session, policy }))
}

pub(crate) fn is_session_token(token: &str) -> bool {
    token.starts_with(SessionToken::PREFIX)
}

fn is_client(visit: &Visit) -> bool {
    bearer(visit).is_some_and(|token| !is_session_token(&token))
}

pub(crate) async fn lister(visit: &Visit<'_>) -> Result<Option<Lister>, Failure> {
    if !is_client(visit) {
        return Ok(in_session(visit).await?.map(|it| Lister {
            subject: it.subject,
            id: it.session.id,
            profile: it.profile,
        }));
    }
    let bearer = visit.server.bearer(visit.request, SCOPE).await?;
    let profile = Some(changes::read(visit, &bearer.subject).await?).filter(|it| it.gave_way_to.is_none());
    Ok(profile.map(|profile| Lister { profile, subject: bearer.subject, id: bearer.grant_id }))
}

pub(crate) fn not_signed_in() -> Failure {
    sign_in_required("You are not signed in.")
}

/// No token of an OAuth client's will do.
pub(crate) async fn person(visit: &Visit<'_>) -> Result<Caller, Failure> {
    if is_client(visit) {
        visit.server.bearer(visit.request, SCOPE).await?;
        return Err(refusal("An app can list and end sessions, and nothing more."));
    }
    in_session(visit).await?.ok_or_else(not_signed_in)
}

/// The same, if they may change their second factors and passkeys now.
pub(crate) async fn mfa_changer(visit: &Visit<'_>) -> Result<Caller, Failure> {
    allowed_to_change_mfa(visit).await?.fresh(visit)
}

/// For a change that was begun while the session was fresh.
pub(crate) async fn allowed_to_change_mfa(visit: &Visit<'_>) -> Result<Caller, Failure> {
    let caller = Some(person(visit).await?).filter(|it| it.policy.may_change_mfa());
    caller.ok_or_else(|| refusal("You may not change two-step verification here."))
}

pub(crate) async fn admin(visit: &Visit<'_>) -> Result<Caller, Failure> {
    let admin = Some(person(visit).await?).filter(|it| it.is_admin(visit));
    admin.ok_or_else(|| refusal("Only an admin can do this."))
}

pub(crate) async fn end_session(visit: &Visit<'_>, token: &SessionToken) -> Result<(), Unavailable> {
    let change =
        Change::from(Op::End(Ending::Session(token.id()))).then([visit.report(Kind::SignedOut, &token.subject)]);
    changes::commit(visit, &token.subject, change).await.map(drop)
}
