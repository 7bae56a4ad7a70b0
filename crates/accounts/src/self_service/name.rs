//! The name that apps show. It is display text, and leads to no account.

use postern_server::{Failure, http::Response};
use postern_wire::text::{printable, trimmed};
use serde_json::json;

use crate::{
    account::Op,
    caller, changes,
    screens::{self, DisplayName, Setting},
    visit::Visit,
};

pub(crate) async fn show(visit: &Visit<'_>) -> Result<Response, Failure> {
    let name = caller::person(visit).await?.profile.display_name().unwrap_or_default().into();
    Ok(screens::show(visit, &DisplayName { name }, &Setting::default(), None))
}

/// An empty one goes back to what the host or a provider gave.
pub(crate) async fn take(visit: &Visit<'_>) -> Result<Response, Failure> {
    let subject = caller::person(visit).await?.subject;
    let name = Some(trimmed(&printable(visit.text("name")?, 64)).to_owned()).filter(|name| !name.is_empty());
    let profile = changes::commit(visit, &subject, Op::SetName(name)).await?.profile;
    Ok(visit.back_to_account(&json!({ "step": "done", "name": profile.display_name() })))
}
