//! What every way in ends in: the steps that are owed, and then the session, which opens nowhere else.

use postern_server::{Failure, audit::Kind, http::Response, pages::Page};
use postern_wire::Millis;
use serde_json::json;

use crate::{
    account::{Arrival, Change, Consent, Method, Op, Profile, REPEAT_WINDOW, Session, Sighting, Verdict},
    caller::{self, SessionToken},
    changes::{self, no_sign_in},
    devices, directory,
    hook::{SignInFacts, UserPolicy},
    messages::{self, Notice},
    names,
    screens::{self, GoBack, Setting},
    sign_in::{Facts, Finished, Goal, Next, Owed, Password, Person, SignIn, Turn, owed},
    travel, under_way,
    visit::{Visit, refusal},
    way_back,
    ways::WayIn,
};

/// Takes in somebody who has given a first proof.
pub(crate) async fn enter(
    visit: &Visit<'_>,
    sign_in: &mut SignIn,
    mut person: Person,
    profile: &Profile,
) -> Result<Response, Failure> {
    person.is_far_away =
        profile.last_seen.zip(sighting(visit)).is_some_and(|(before, now)| travel::is_impossible(before, now));
    let alert = person.is_far_away.then(|| {
        let notice = messages::notice(visit, &profile.email, Notice::ImpossibleTravel);
        Change::from(Op::Announce).then([visit.report(Kind::ImpossibleTravel, &person.subject)]).then(notice)
    });
    let mut proved = sign_in.clone();
    proved.prove(person, visit.server.now());
    if let Some(alert) = alert {
        changes::commit_in(visit, &mut proved, "far away", alert).await?;
    }
    *sign_in = proved;
    advance(visit, sign_in).await
}

/// Shows the first step that is still owed, or opens the session.
pub(crate) async fn advance(visit: &Visit<'_>, sign_in: &mut SignIn) -> Result<Response, Failure> {
    advance_with(visit, sign_in, false).await
}

/// With `may_evict`, the person has agreed to end another session to make room.
pub(crate) async fn advance_with(
    visit: &Visit<'_>,
    sign_in: &mut SignIn,
    may_evict: bool,
) -> Result<Response, Failure> {
    sign_in.ask_for(Owed::Unknown);
    let profile = changes::read_in(visit, sign_in).await?;
    if matches!(sign_in.goal, Goal::Enrol(_) | Goal::Move(_)) {
        return close(visit, sign_in, Finished::Changed).await;
    }
    let (turn, user) = turn(visit, sign_in, &profile).await?;
    let person = changes::person(sign_in)?.clone();
    let step = match turn {
        Turn::Refuse(reason) => return Err(refusal(reason)),
        Turn::Confirmed => return close(visit, sign_in, Finished::Confirmed).await,
        Turn::Recover => return recover(visit, sign_in, &person).await,
        Turn::Recovered => return close(visit, sign_in, Finished::Recovered).await,
        Turn::Ask(step) => step,
        Turn::OpenSession { way, is_single_factor } => {
            let limit = user.max_sessions.unwrap_or(visit.policy().sessions.max);
            let arrival = Arrival { limit, may_evict, ..arrival(visit, sign_in, &person, way, is_single_factor) };
            match open(visit, sign_in, &person, &profile, arrival).await? {
                Some(response) => return Ok(response),
                None => Owed::Room,
            }
        }
    };
    sign_in.ask_for(step);
    Ok(screens::present(visit, sign_in, None))
}

/// Whether the step that the sign-in is at would be asked for today. One that changes credentials has to know first:
/// the host's policy or the account may have changed while its page was open.
pub(crate) async fn is_still_owed(visit: &Visit<'_>, sign_in: &mut SignIn) -> Result<bool, Failure> {
    let profile = changes::read_in(visit, &mut sign_in.clone()).await?;
    // Only its own change gets past the guard, so this is a repeat.
    if profile.epoch != changes::person(sign_in)?.epoch {
        return Ok(true);
    }
    let (turn, _) = turn(visit, sign_in, &profile).await?;
    Ok(matches!(turn, Turn::Ask(owed) if sign_in.owed().is_some_and(|asked| asked.step() == owed.step())))
}

async fn turn(visit: &Visit<'_>, sign_in: &mut SignIn, profile: &Profile) -> Result<(Turn, UserPolicy), Failure> {
    let (user, goal) = (consult(visit, sign_in, profile).await?, sign_in.goal.clone());
    let person = changes::person(sign_in)?;
    let is_trusted_device = devices::is_trusted(visit, person);
    Ok((owed(person, &goal, &Facts { profile, settings: visit.policy(), user: &user, is_trusted_device }), user))
}

/// Asks the host about this request, and sends its alert, once in a sign-in and also for one that it denies.
async fn consult(visit: &Visit<'_>, sign_in: &mut SignIn, profile: &Profile) -> Result<UserPolicy, Failure> {
    let person = changes::person(sign_in)?.clone();
    let facts = SignInFacts {
        address: visit.request.address().map(|address| address.to_string()),
        place: visit.request.place(),
        user_agent: visit.request.user_agent(),
        client_id: sign_in.next.app.as_ref().map(|app| app.id.clone()),
        is_new_device: !profile.devices.contains(&devices::mark(visit, sign_in)),
        amr: person.amr,
    };
    let user = visit.accounts.policy_for(&person.subject, profile, Some(&facts)).await?;
    if let Some(reason) = user.alert.as_deref().filter(|reason| !person.was_alerted && !reason.trim().is_empty()) {
        let notice = messages::notice(visit, &profile.email, Notice::Alert(reason));
        let alert = Change::from(Op::Announce).then([visit.report(Kind::Alerted, &person.subject)]).then(notice);
        changes::commit_in(visit, sign_in, "alert", alert).await?;
        changes::person(sign_in)?.was_alerted = true;
    }
    Ok(user)
}

async fn recover(visit: &Visit<'_>, sign_in: &mut SignIn, person: &Person) -> Result<Response, Failure> {
    let notice = messages::notice(visit, &person.email, Notice::IdentitiesChanged);
    let op = Op::Recover { needs_identity: !visit.policy().has_sign_up() };
    let change = Change::from(op).then([visit.report(Kind::Recovered, &person.subject)]).then(notice);
    changes::commit_in(visit, sign_in, "recovery", change).await?;
    changes::person(sign_in)?.password = Password::Set;
    Box::pin(advance(visit, sign_in)).await
}

/// A phone that was enrolled before it could be a login name becomes one, unless it is another account's.
async fn name_phone(visit: &Visit<'_>, subject: &str, profile: &Profile) -> Result<(), Failure> {
    let unnamed = profile.factor(Method::Sms).filter(|_| visit.policy().names.phone && profile.phone.is_none());
    if let Some(number) = unnamed
        && directory::reserve(visit, subject, &names::key_of(number)).await?
    {
        changes::commit(visit, subject, Op::NamePhone).await?;
    }
    Ok(())
}

/// Kept only where the check of travel is on.
fn sighting(visit: &Visit) -> Option<Sighting> {
    travel::sighting(visit.request.envelope.position().filter(|_| visit.policy().checks_travel)?, visit.server.now())
}

/// A repeat finds the time in the session that the first try opened, and so arrives at the same token.
fn token(sign_in: &SignIn, subject: &str, attempt: &str, at: Millis) -> SessionToken {
    SessionToken { subject: subject.into(), secret: sign_in.derived_bytes(&format!("session {attempt} {at}")) }
}

fn arrival(visit: &Visit, sign_in: &SignIn, person: &Person, way: WayIn, is_single_factor: bool) -> Arrival {
    let linked = person.link.as_ref().filter(|_| way == WayIn::Provider).map(|it| it.provider.clone());
    let (now, lifetimes) = (visit.server.now(), &visit.server.settings.lifetimes);
    Arrival {
        session: Session {
            id: token(sign_in, &person.subject, &person.attempt, now).id(),
            expires_at: now + lifetimes.session.max(lifetimes.session_refresh),
            active_until: Some(now + lifetimes.session),
            signed_in_at: now,
            used_at: now,
            user_agent: visit.request.user_agent(),
            place: visit.request.place(),
            amr: person.amr.clone(),
            provider: person.provider.clone().or(linked),
            way: Some(way),
            passkey: person.passkey.clone(),
            is_single_factor,
            ..Session::default()
        },
        replaces: caller::session_token(visit).as_ref().map(SessionToken::id),
        limit: 0,
        may_evict: false,
        device: devices::mark(visit, sign_in),
        seen: sighting(visit),
        disclosures: person.channels.iter().map(|to| Consent::to_codes_at(to, now)).collect(),
    }
}

/// The session limit, a last check of the account and the session are one atomic step. `None` if there is no room.
async fn open(
    visit: &Visit<'_>,
    sign_in: &mut SignIn,
    person: &Person,
    profile: &Profile,
    arrival: Arrival,
) -> Result<Option<Response>, Failure> {
    let Person { subject, attempt, .. } = person;
    if let Some(identity) = person.link.clone().filter(|it| !profile.has_identity(&it.key)) {
        let link = directory::prepare_link(visit, subject, profile, identity).await?;
        if changes::commit_in(visit, sign_in, "link", link).await?.verdict == Verdict::Refused {
            return Err(directory::other_identity());
        }
    }
    name_phone(visit, subject, profile).await?;
    let change = Change::from(Op::Open(arrival.into()))
        .then([visit.report(Kind::SignedIn, subject)])
        .if_new(messages::notice(visit, &person.email, Notice::NewDevice));
    let opened = changes::commit_in(visit, sign_in, "session", change).await?;
    // A form that is sent again after its sign-in is forgotten makes the same attempt, whose earlier session may live.
    let own = opened.sessions.iter().filter(|it| opened.verdict.is_done() && it.flow.as_ref() == Some(attempt));
    let Some(session) = own.max_by_key(|it| it.signed_in_at) else { return Ok(None) };
    if let Some(other) = caller::session_token(visit).filter(|earlier| earlier.subject != *subject) {
        caller::end_session(visit, &other).await?;
    }
    let (at, code_for_there) = (session.signed_in_at, person.code_for_there.clone());
    let token = token(sign_in, subject, attempt, at);
    let response = signed_in(visit, &sign_in.next, &token, code_for_there.clone());
    let response = devices::remember(visit, sign_in, person, at, caller::with_session(visit, response, &token));
    let response = if profile.devices.is_empty() { devices::note_first_session(visit, response) } else { response };
    sign_in.finish(
        Finished::Session { subject: subject.clone(), attempt: attempt.clone(), at, code_for_there },
        visit.server.now(),
    );
    Ok(Some(under_way::keep(visit, sign_in, response)))
}

/// The reply to a browser that is signed in.
pub(crate) fn signed_in(visit: &Visit, next: &Next, token: &SessionToken, code_for_there: Option<String>) -> Response {
    let is_elsewhere = way_back::is_elsewhere(visit, next);
    if is_elsewhere && !visit.request.wants_json() {
        return screens::show(visit, &GoBack { code_for_there }, &Setting::of(visit, String::new(), next), None);
    }
    let bearer = (!visit.policy().sessions.cookie).then(|| visit.server.secrets.seal(token));
    let mut done = json!({ "step": "done", "account_id": token.subject, "next": next.path(), "session_token": bearer });
    if let Some((done, code)) = done.as_object_mut().zip(code_for_there) {
        done.insert("code_for_there".into(), code.into());
    }
    visit.answer(&done, next.path().into())
}

pub(crate) async fn close(visit: &Visit<'_>, sign_in: &mut SignIn, finished: Finished) -> Result<Response, Failure> {
    sign_in.finish(finished.clone(), visit.server.now());
    Ok(under_way::keep(visit, sign_in, outcome(visit, sign_in, &finished).await?))
}

/// How a sign-in ended. Its session is given again for a minute, and after that only to the browser that has it.
pub(crate) async fn outcome(visit: &Visit<'_>, sign_in: &SignIn, finished: &Finished) -> Result<Response, Failure> {
    match finished {
        Finished::Changed => Ok(visit.back_to_account(&json!({ "step": "done" }))),
        Finished::Confirmed => {
            let page =
                Page::outcome(true, "Address confirmed", "A code or a link is no way in here. Sign in another way.");
            Ok(sign_in_next(visit, sign_in, "confirmed", page))
        }
        Finished::Recovered => {
            let text = "Every browser and app has been signed out. You can now sign in.";
            let page = if visit.policy().allows(WayIn::Password) {
                Page::outcome(true, "Password changed", text)
            } else {
                Page::outcome(true, "Account recovered", text)
            };
            Ok(sign_in_next(visit, sign_in, "recovered", page))
        }
        Finished::Session { subject, attempt, at, code_for_there } => {
            let token = token(sign_in, subject, attempt, *at);
            let is_held = caller::session_token(visit).is_some_and(|own| own.id() == token.id());
            let may_have = is_held || visit.server.now() < at + REPEAT_WINDOW;
            if !may_have || caller::holder_of(visit, subject, &token.id()).await?.is_none() {
                return Err(no_sign_in().with_status(403));
            }
            let response = signed_in(visit, &sign_in.next, &token, code_for_there.clone());
            Ok(if is_held { response } else { caller::with_session(visit, response, &token) })
        }
    }
}

/// An end with no session.
fn sign_in_next(visit: &Visit, sign_in: &SignIn, step: &str, page: Page) -> Response {
    if visit.request.wants_json() {
        return Response::json(&json!({ "step": step }));
    }
    page.leading_to("Sign in", way_back::login_path(visit, &sign_in.next)).into()
}
