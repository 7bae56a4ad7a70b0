//! Closing one's own account. It is deleted as an admin would delete it.

use postern_server::{Failure, audit::Kind, http::Response, pages::Page};
use serde_json::json;

use super::owner;
use crate::{
    account::{Change, Op, Standing},
    caller::{self, Caller},
    changes,
    messages::{self, Notice},
    screens::{self, CloseAccount, Setting},
    under_way,
    visit::{Visit, refusal},
};

pub(crate) async fn show(visit: &Visit<'_>) -> Result<Response, Failure> {
    let email = closer(visit).await?.profile.email;
    Ok(screens::show(visit, &CloseAccount { email }, &Setting::default(), None))
}

pub(crate) async fn take(visit: &Visit<'_>) -> Result<Response, Failure> {
    match close(visit).await {
        Ok(()) => {}
        Err(failure) if failure.status() == 401 && is_closed(visit).await? => {}
        Err(failure) => return Err(failure),
    }
    let page = Page::outcome(true, "Account closed", "Every browser and app has been signed out.");
    let response = if visit.request.wants_json() { Response::json(&json!({ "step": "closed" })) } else { page.into() };
    Ok(caller::without_session(visit, under_way::forget(visit, response, |it| it.subject().is_some())))
}

async fn close(visit: &Visit<'_>) -> Result<(), Failure> {
    let caller = closer(visit).await?;
    let change = Change::from(Op::SetStanding(Standing::Deleted))
        .then([visit.report(Kind::AccountClosed, &caller.subject)])
        .then(messages::notice(visit, &caller.profile.email, Notice::AccountClosed));
    caller.commit(visit, change).await.map(drop)
}

/// An admin may be the last, and so has to be sure of getting a new account by signing up. A host's hook may deny that,
/// and a provider may not vouch for the address.
async fn closer(visit: &Visit<'_>) -> Result<Caller, Failure> {
    let caller = owner(visit, visit.policy().has_self_service).await?;
    if caller.is_admin(visit) && (visit.accounts.prepare.is_some() || !visit.policy().has_sign_up()) {
        return Err(refusal(
            "That could leave no admin. Have another admin delete this account, or take its address out of SIGN_IN.admins.",
        ));
    }
    Ok(caller)
}

/// A repeat comes with the session that the first try ended.
async fn is_closed(visit: &Visit<'_>) -> Result<bool, Failure> {
    let Some(token) = caller::session_token(visit) else { return Ok(false) };
    Ok(changes::read(visit, &token.subject).await?.standing == Standing::Deleted)
}
