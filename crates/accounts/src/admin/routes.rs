//! An admin's routes under `/auth`, which need no admin API.

use postern_server::{Failure, http::Response};
use serde_json::json;

use super::{
    deed::{Action, Deed, apply},
    find::{decoded, find, no_such_account},
};
use crate::{
    account::Standing,
    caller, overview,
    screens::{self, Setting},
    visit::Visit,
};

pub(crate) async fn show(visit: &Visit<'_>, named: &str) -> Result<Response, Failure> {
    caller::admin(visit).await?;
    let found = find(visit, &decoded(named)).await?;
    let (subject, _) = Some(found).filter(|(_, profile)| profile.exists()).ok_or_else(no_such_account)?;
    Ok(screens::show(visit, &overview::of(visit, &subject, None).await?, &Setting::default(), None))
}

pub(crate) async fn act(visit: &Visit<'_>, named: &str, action: &str) -> Result<Response, Failure> {
    let admin = caller::admin(visit).await?.fresh(visit)?;
    let (subject, profile) = find(visit, &decoded(named)).await?;
    if !(profile.exists() || (action == "delete" && profile.standing == Standing::Deleted)) {
        return Err(no_such_account());
    }
    let deed = Deed { actor: &admin.subject, remaining: Some(&admin.subject), subject: &subject, profile: &profile };
    apply(visit, &deed, &Action::named(action)?).await?;
    let back =
        if action == "delete" { visit.path("/account") } else { visit.path(&format!("/auth/sessions/of/{subject}")) };
    Ok(visit.answer(&json!({ "done": action }), back))
}
