//! Takes one step of the sign-in that a request names: once if it is due, and as a repeat if it is passed.

use postern_server::{Failure, audit::Kind, http::Response};

use crate::{
    caller::{self, Caller},
    changes::no_sign_in,
    newcomers, screens,
    sign_in::{Next, Owed, Place, SignIn, Stage, Step},
    tail, under_way,
    visit::{Visit, mistake},
    way_back,
};

pub(crate) async fn named(visit: &Visit<'_>) -> Result<SignIn, Failure> {
    under_way::find(visit).await?.ok_or_else(no_sign_in)
}

pub(crate) async fn take(
    visit: &Visit<'_>,
    sign_in: SignIn,
    step: Step,
    act: impl AsyncFnOnce(&mut SignIn) -> Result<Response, Failure>,
) -> Result<Response, Failure> {
    let taken = async |sign_in: &mut SignIn| {
        if let Some(skipped) = skip_if_settled(visit, sign_in).await? {
            return Ok(skipped);
        }
        match sign_in.place_of(step) {
            Place::Due => act(sign_in).await,
            Place::Passed => resume(visit, sign_in).await,
            Place::NotYet => Err(mistake("Finish this step first.")),
        }
    };
    run(visit, sign_in, taken).await
}

/// A mistake or an outage shows the step again and keeps the sign-in, and a refusal ends it.
pub(crate) async fn run(
    visit: &Visit<'_>,
    mut sign_in: SignIn,
    act: impl AsyncFnOnce(&mut SignIn) -> Result<Response, Failure>,
) -> Result<Response, Failure> {
    let failure = match act(&mut sign_in).await {
        Ok(response) => return Ok(response),
        Err(failure) => failure,
    };
    if failure.is_mistake() || failure.status() == 503 {
        return Ok(screens::present(visit, &sign_in, Some(&visit.server.logged(failure))));
    }
    let failure = failure.or_leading_to("Start again", way_back::login_path(visit, &sign_in.next));
    if failure.status() != 403 {
        return Err(failure);
    }
    if !matches!(sign_in.stage, Stage::Done(_)) {
        visit.audit(Kind::SignInRefused, sign_in.subject());
    }
    Ok(under_way::forget(visit, failure.shown_to(visit.request), |it| it.id() == sign_in.id()))
}

/// Takes up a sign-in where it has got to, for a request that has no step of its own left to take.
pub(crate) async fn take_up(visit: &Visit<'_>, sign_in: SignIn) -> Result<Response, Failure> {
    run(visit, sign_in, async |it| resume(visit, it).await).await
}

/// Where the sign-in has got to.
pub(crate) async fn resume(visit: &Visit<'_>, sign_in: &mut SignIn) -> Result<Response, Failure> {
    match &sign_in.stage.clone() {
        Stage::Done(finished) => tail::outcome(visit, sign_in, finished).await,
        Stage::Vouched(newcomer, _) => newcomers::enter(visit, &mut *sign_in, newcomer.clone()).await,
        Stage::Proved(_, Owed::Unknown) => tail::advance(visit, sign_in).await,
        _ => Ok(screens::present(visit, sign_in, None)),
    }
}

/// Sends the browser on, if another tab has signed it in to the same account since this one began.
pub(crate) async fn skip_if_settled(visit: &Visit<'_>, sign_in: &SignIn) -> Result<Option<Response>, Failure> {
    let is_waiting = matches!(sign_in.stage, Stage::Proving(..) | Stage::Proved(..));
    let Some(mark) = caller::session_mark(visit).filter(|mark| is_waiting && sign_in.may_be_settled_by(mark)) else {
        return Ok(None);
    };
    skip_if(visit, &sign_in.next, |caller| sign_in.is_settled_by(&mark, &caller.subject, &caller.profile)).await
}

pub(crate) async fn skip_if(
    visit: &Visit<'_>,
    next: &Next,
    will_do: impl Fn(&Caller) -> bool,
) -> Result<Option<Response>, Failure> {
    let is_signed_in = caller::in_session(visit).await?.is_some_and(|caller| will_do(&caller));
    Ok(caller::session_token(visit).filter(|_| is_signed_in).map(|token| tail::signed_in(visit, next, &token, None)))
}

/// Shows the step that a sign-in is at, and takes none.
pub(crate) async fn show(visit: &Visit<'_>) -> Result<Response, Failure> {
    match named(visit).await? {
        done @ SignIn { stage: Stage::Done(_), .. } => take_up(visit, done).await,
        sign_in => Ok(screens::present(visit, &sign_in, None)),
    }
}

/// The button of a step that asks for nothing but leave to go on. Its form says which step that is, so that a second
/// click on one does not answer the next.
pub(crate) async fn go_on(visit: &Visit<'_>) -> Result<Response, Failure> {
    let sign_in = named(visit).await?;
    let step = match (visit.text("step")?, sign_in.owed()) {
        ("session_limit", _) | ("", Some(Owed::Room)) => Step::Room,
        ("continue", _) | (_, Some(Owed::NewAddress(..))) => return take_up(visit, sign_in).await,
        ("", Some(_)) => return run(visit, sign_in, async |it| tail::advance(visit, it).await).await,
        _ => Step::BackupCodes,
    };
    take(visit, sign_in, step, async |it| tail::advance_with(visit, it, step == Step::Room).await).await
}
