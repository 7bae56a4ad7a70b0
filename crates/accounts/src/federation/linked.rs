//! Lists and unlinks an account's identities.

use postern_server::{Failure, audit::Kind, http::Response};
use serde_json::json;

use super::trip::provider;
use crate::{
    account::{Change, Op, Verdict},
    caller::{self, Caller},
    messages::{self, Notice},
    overview,
    visit::{Visit, mistake},
    ways::WayIn,
};

pub(crate) async fn list(visit: &Visit<'_>) -> Result<Response, Failure> {
    let caller = caller::person(visit).await?;
    Ok(Response::json(&json!({ "providers": overview::of(visit, &caller.subject, None).await?.providers })))
}

/// It ends every other session and every grant that came through the provider.
pub(crate) async fn unlink(visit: &Visit<'_>, id: &str) -> Result<Response, Failure> {
    let caller = caller::person(visit).await?.fresh(visit)?;
    let Caller { subject, profile, session, .. } = &caller;
    if profile.identities.iter().all(|own| own.provider != id) {
        provider(visit, id)?;
    }
    // An emailed code is a way in only for somebody whom one is known to have reached.
    let is_mailed = profile.has_had_emailed_code() && visit.accounts.mailer.missing().is_none();
    let may_be_last = is_mailed && visit.policy().allows(WayIn::Email);
    let is_last = profile.identities.iter().map(|own| own.provider.as_str()).eq([id]);
    if is_last && !may_be_last && !visit.policy().allows(WayIn::Password) {
        return Err(mistake("That is your last way to sign in."));
    }
    let change = Change::from(Op::Unlink { provider: id.into(), may_be_last, keep: Some(session.id.clone()) })
        .then([visit.report(Kind::Unlinked, subject)])
        .then(messages::notice(visit, &profile.email, Notice::IdentitiesChanged));
    if caller.commit(visit, change).await?.verdict != Verdict::Done {
        return Err(mistake("That is your last way to sign in. Set a password first."));
    }
    Ok(visit.back_to_account(&json!({ "step": "done" })))
}
