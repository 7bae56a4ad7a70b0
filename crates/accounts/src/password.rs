//! Sets a password: from a session, after fresh proof, or as a step of signing in.

use postern_server::{Failure, audit::Kind, http::Response};
use serde_json::json;

use crate::{
    account::{Change, Op, Verdict},
    caller::{self, Caller},
    changes::{self, no_sign_in},
    messages::{self, Notice},
    passwords::{self, Guesser},
    screens::{self, ChangePassword, Setting},
    sign_in::{Goal, Owed, Password, Person, Place, SignIn, Step},
    steps, tail, under_way,
    visit::{Visit, mistake, refusal},
    way_back,
    ways::WayIn,
};

const STEP: &str = "password";

pub(crate) async fn show(visit: &Visit<'_>) -> Result<Response, Failure> {
    visit.require_way(WayIn::Password)?;
    Ok(form(visit, &changer(visit).await?, None))
}

async fn changer(visit: &Visit<'_>) -> Result<Caller, Failure> {
    let caller = Some(caller::person(visit).await?).filter(|it| it.policy.may_change_password());
    caller.ok_or_else(|| refusal("You may not change your password here."))
}

fn form(visit: &Visit, caller: &Caller, error: Option<&Failure>) -> Response {
    screens::show(
        visit,
        &ChangePassword { has_password: caller.profile.password.is_some() },
        &Setting::default(),
        error,
    )
}

pub(crate) async fn take(visit: &Visit<'_>) -> Result<Response, Failure> {
    visit.require_way(WayIn::Password)?;
    if let Some(sign_in) = meant_sign_in(visit).await? {
        return steps::take(visit, sign_in, Step::Password, async |it| in_sign_in(visit, it).await).await;
    }
    let caller = changer(visit).await?;
    match from_session(visit, &caller).await {
        Err(failure) if failure.is_mistake() => Ok(form(visit, &caller, Some(&failure))),
        outcome => outcome.map(|()| visit.back_to_account(&json!({ "step": "done" }))),
    }
}

/// With no name, a request is for a sign-in that asks for a password, or that has just set one and has no session.
async fn meant_sign_in(visit: &Visit<'_>) -> Result<Option<SignIn>, Failure> {
    if under_way::name(visit)?.is_some() {
        return under_way::find(visit).await?.ok_or_else(no_sign_in).map(Some);
    }
    let found = if visit.is_from_account() { None } else { under_way::find(visit).await? };
    Ok(found.filter(|it| match it.place_of(Step::Password) {
        Place::Due => true,
        Place::Passed => it.has_set_password() && (it.owed().is_some() || caller::session_token(visit).is_none()),
        Place::NotYet => false,
    }))
}

async fn from_session(visit: &Visit<'_>, caller: &Caller) -> Result<(), Failure> {
    let Caller { subject, profile, session, .. } = caller;
    let password = passwords::chosen(visit, "new_password", &profile.email)?;
    let person = Person::new(subject, profile, session.id.clone(), None);
    let check = async |name| passwords::check(visit, name, subject, Guesser::Proved(&session.id)).await;
    if profile.password.is_none() {
        caller.require_fresh(visit)?;
    } else if let Err(failure) = check("password").await {
        // A repeat of a change that was made has the old password, and the new one is the present one.
        let may_be_repeat = failure.status() == 400
            && !profile.must_change_password
            && profile.has_receipt(&person.key_for(STEP), visit.server.now());
        return if may_be_repeat { check("new_password").await.map(drop) } else { Err(failure) };
    }
    // Each change ends the sign-ins under way, so without a limit an intruder could keep the owner from recovering.
    visit.lockout("password_changes").count(visit.server, visit.request, subject).await?;
    let mut change = SignIn::new(&session.id, way_back::to_account(visit), Goal::SignIn, visit.server.now());
    change.prove(person, visit.server.now());
    let op = Op::SetPassword { password, keep: Some(session.id.clone()), is_recovery: false };
    set(visit, &mut change, op, Kind::PasswordChanged, true).await
}

async fn in_sign_in(visit: &Visit<'_>, sign_in: &mut SignIn) -> Result<Response, Failure> {
    let is_optional = matches!(sign_in.owed(), Some(Owed::Password { optional: true }));
    if is_optional && (visit.params.flag("skip") || visit.params.exact("new_password")?.is_none()) {
        changes::person(sign_in)?.password = Password::Settled;
        return tail::advance(visit, sign_in).await;
    }
    let password = passwords::chosen(visit, "new_password", &changes::person(sign_in)?.email)?;
    if !tail::is_still_owed(visit, sign_in).await? {
        return tail::advance(visit, sign_in).await;
    }
    let is_recovery = sign_in.goal == Goal::Recover;
    let kind = if is_recovery { Kind::Recovered } else { Kind::PasswordChanged };
    set(visit, sign_in, Op::SetPassword { password, keep: None, is_recovery }, kind, !is_optional).await?;
    changes::person(sign_in)?.password = Password::Set;
    tail::advance(visit, sign_in).await
}

async fn set(visit: &Visit<'_>, sign_in: &mut SignIn, op: Op, kind: Kind, is_mailed: bool) -> Result<(), Failure> {
    let person = changes::person(sign_in)?;
    let notice = messages::notice(visit, &person.email, Notice::PasswordChanged).filter(|_| is_mailed);
    let change = Change::from(op).then([visit.report(kind, &person.subject)]).then(notice);
    let is_done = changes::commit_in(visit, sign_in, STEP, change).await?.verdict == Verdict::Done;
    if is_done { Ok(()) } else { Err(mistake("That is your present password. Choose another.")) }
}
