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
    visit::Visit,
};

pub(crate) async fn show(visit: &Visit<'_>) -> Result<Response, Failure> {
    let email = owner(visit, visit.policy().has_self_service).await?.profile.email;
    Ok(screens::show(visit, &CloseAccount { email }, &Setting::default(), None))
}

pub(crate) async fn take(visit: &Visit<'_>) -> Result<Response, Failure> {
    match owner(visit, visit.policy().has_self_service).await {
        Ok(Caller { subject, profile, .. }) => {
            let change = Change::from(Op::SetStanding(Standing::Deleted))
                .then([visit.report(Kind::AccountClosed, &subject)])
                .then(messages::notice(visit, &profile.email, Notice::AccountClosed));
            changes::commit(visit, &subject, change).await?;
        }
        Err(failure) if failure.status() == 401 && is_closed(visit).await? => {}
        Err(failure) => return Err(failure),
    }
    let page = Page::outcome(true, "Account closed", "Every browser and app has been signed out.");
    let response = if visit.request.wants_json() { Response::json(&json!({ "step": "closed" })) } else { page.into() };
    Ok(caller::without_session(visit, under_way::forget(visit, response, |it| it.subject().is_some())))
}

/// A repeat comes with the session that the first try ended.
async fn is_closed(visit: &Visit<'_>) -> Result<bool, Failure> {
    let Some(token) = caller::session_token(visit) else { return Ok(false) };
    Ok(changes::read(visit, &token.subject).await?.standing == Standing::Deleted)
}
