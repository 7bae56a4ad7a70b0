//! Choosing, changing or giving up a username.

use postern_server::{Failure, audit::Kind, http::Response};
use serde_json::json;

use super::{owner, too_slow};
use crate::{
    account::{Change, Op, Verdict},
    caller::Caller,
    directory,
    messages::{self, Notice},
    names,
    screens::{self, Setting, Username},
    visit::{Visit, mistake},
};

pub(crate) async fn show(visit: &Visit<'_>) -> Result<Response, Failure> {
    let username = owner(visit, visit.policy().names.username).await?.profile.username.unwrap_or_default();
    Ok(screens::show(visit, &Username { username }, &Setting::default(), None))
}

pub(crate) async fn take(visit: &Visit<'_>) -> Result<Response, Failure> {
    let caller = owner(visit, visit.policy().names.username).await?;
    match change(visit, &caller).await {
        Ok(username) => Ok(visit.back_to_account(&json!({ "step": "done", "username": username }))),
        Err(failure) if failure.is_mistake() || failure.status() == 409 => {
            let username = postern_wire::text::printable(visit.text("username")?, 64);
            Ok(screens::show(visit, &Username { username }, &Setting::default(), Some(&failure)))
        }
        Err(failure) => Err(failure),
    }
}

async fn change(visit: &Visit<'_>, caller: &Caller) -> Result<Option<String>, Failure> {
    let Caller { subject, profile, .. } = caller;
    let username = if visit.params.flag("remove") { None } else { Some(names::username(visit.text("username")?)?) };
    if username == profile.username {
        return Ok(username);
    }
    if let Some(name) = &username {
        // Each try tells whether a name is taken.
        let tries = visit.generous_lockout("username_tries", "Too many usernames were tried.", 4);
        tries.count(visit.server, visit.request, subject).await?;
        if !directory::reserve(visit, subject, &names::key_of(name)).await? {
            return Err(mistake("That username is taken.").with_status(409));
        }
    }
    let change = Change::from(Op::SetUsername(username.clone()))
        .then([visit.report(Kind::UsernameChanged, subject)])
        .then(messages::notice(visit, &profile.email, Notice::IdentitiesChanged));
    let is_refused = caller.commit(visit, change).await?.verdict == Verdict::Refused;
    if is_refused { Err(too_slow()) } else { Ok(username) }
}
