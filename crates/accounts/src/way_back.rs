//! How a sign-in's [`Next`] travels in links and forms: the path in the clear, and who waits there under a seal.

use postern_server::{
    Failure,
    http::with_query,
    secrets::{Sealed, digest},
};
use serde::{Deserialize, Serialize};

use crate::{
    sign_in::{App, Next},
    visit::Visit,
};

/// Sealed, or any link could have the page name any app.
#[derive(Serialize, Deserialize)]
struct About {
    path: String,
    app: Option<App>,
    is_step_up: bool,
}

impl Sealed for About {
    const PREFIX: &'static str = "pst_ab_";
}

fn mark(path: &str) -> String {
    digest(path.as_bytes()).chars().take(16).collect()
}

pub(crate) fn to_account(visit: &Visit) -> Next {
    Next::account(visit.server.settings.issuer.base_path())
}

/// An unsafe `next` is dropped, not refused: the person can still sign in.
pub(crate) fn read(visit: &Visit) -> Result<Next, Failure> {
    let at = |next| Next::at(next).or_else(|| Next::at_one_of(&visit.server.settings.trusted_origins, next));
    let mut next = visit.params.optional("next")?.and_then(at).unwrap_or_else(|| to_account(visit));
    if let Some(about) =
        visit.server.secrets.open::<About>(visit.text("about")?).filter(|it| it.path == mark(next.path()))
    {
        (next.app, next.is_step_up) = (about.app, about.is_step_up);
    }
    Ok(next)
}

pub(crate) fn fields(visit: &Visit, next: &Next) -> Vec<(&'static str, String)> {
    let about = || About { path: mark(next.path()), app: next.app.clone(), is_step_up: next.is_step_up };
    let about = (next.app.is_some() || next.is_step_up).then(|| ("about", visit.server.secrets.seal(&about())));
    [("next", next.path().into())].into_iter().chain(about).collect()
}

/// The sign-in page that leads there.
pub(crate) fn login_path(visit: &Visit, next: &Next) -> String {
    fields(visit, next)
        .iter()
        .fold(visit.path("/auth/login"), |path, (name, value)| with_query(&path, &[(name, value)]))
}

/// Whether an app waits in another browser than this one, and can go on only there. One whose request has expired waits
/// nowhere, and the browser that it began in has lost its mark by then.
pub(crate) fn is_elsewhere(visit: &Visit, next: &Next) -> bool {
    next.app
        .as_ref()
        .filter(|app| visit.server.now() < app.expires_at)
        .and_then(|app| app.browser.as_deref())
        .is_some_and(|mark| !visit.server.is_browser(visit.request, mark))
}
