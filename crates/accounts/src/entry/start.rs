//! The page that a sign-in starts on, and what its forms have in common.

use postern_server::{Failure, http::Response};

use crate::{
    caller::{self, Caller},
    names::LoginName,
    screens,
    sign_in::{Purpose, SignIn},
    steps, under_way,
    visit::Visit,
    way_back,
};

pub(crate) async fn show(visit: &Visit<'_>, purpose: Purpose) -> Result<Response, Failure> {
    let (next, hint) = (way_back::read(visit)?, visit.params.optional("email")?);
    let is_news = visit.params.optional("under")? != caller::session_mark(visit).as_deref();
    let is_waiting_tab = is_news && visit.params.optional("next")?.is_some() && !visit.request.wants_json();
    if is_waiting_tab && purpose != Purpose::Recovery && !next.is_step_up && under_way::name(visit)?.is_none() {
        // An app's own page may link here for a step-up, which a stale session must not skip.
        let will_do = |caller: &Caller| {
            let is_hinted = hint.is_none() || visit.login_name().is_ok_and(|name| caller.profile.goes_by(&name));
            is_hinted && (next.app.is_some() || caller.is_fresh(visit))
        };
        if let Some(skipped) = steps::skip_if(visit, &next, will_do).await? {
            return Ok(skipped);
        }
    }
    Ok(screens::start(visit, purpose, &next, screens::earlier(visit)?.as_ref(), None))
}

/// Sends the browser on, if another tab has signed it in under this name since the form was shown.
pub(super) async fn skip_if_settled(
    visit: &Visit<'_>,
    sign_in: &SignIn,
    name: &LoginName,
) -> Result<Option<Response>, Failure> {
    if sign_in.linking().is_some() || !caller::session_mark(visit).is_some_and(|mark| sign_in.may_be_settled_by(&mark))
    {
        return Ok(None);
    }
    steps::skip_if(visit, &sign_in.next, |caller| caller.profile.goes_by(name)).await
}
