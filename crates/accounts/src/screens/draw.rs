//! Draws a screen as a page, or answers with its JSON.

use askama::Template;
use postern_server::{
    Failure,
    http::Response,
    pages::{Forms, Theme},
};
use serde::Serialize;
use serde_json::{Value, json};

use super::views::{
    AskTerms, BackupCodes, ChangePassword, Code, Confirm, Enrolment, GoBack, GoOn, Mfa, NewPassword, SessionLimit,
    Start,
};
use crate::{
    account::{Method, Standing},
    overview::Overview,
    sign_in::{App, Next, Purpose},
    visit::Visit,
    way_back,
};

/// The sign-in that a screen belongs to. The account's own pages have the default.
#[derive(Default)]
pub(crate) struct Setting {
    /// Each form carries these.
    fields: Vec<(&'static str, String)>,
    app: Option<App>,
    /// What JSON is told to name the sign-in by. Before the first proof it is told nothing that could differ.
    pub(super) told_name: Option<String>,
}

impl Setting {
    /// `name` is a sign-in's id, or a ticket for one that has not begun.
    pub(crate) fn of(visit: &Visit, name: String, next: &Next) -> Self {
        let fields = [("sign_in", name)].into_iter().chain(way_back::fields(visit, next)).collect();
        Self { fields, app: next.app.clone(), told_name: None }
    }

    /// The same as a query, for a link.
    pub(super) fn query(&self, names_sign_in: bool) -> String {
        let fields = self.fields.iter().filter(|(name, _)| names_sign_in || *name != "sign_in");
        form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish()
    }
}

pub(crate) trait Screen: Serialize {
    const STEP: &'static str;
    fn draw(&self, theme: &Theme, base: &str, setting: &Setting, error: Option<&str>) -> Response;
}

macro_rules! screens {
    ($($view:ty => $step:literal, $path:literal;)*) => {$(
        impl Screen for $view {
            const STEP: &'static str = $step;

            fn draw(&self, theme: &Theme, base: &str, setting: &Setting, error: Option<&str>) -> Response {
                #[derive(Template)]
                #[template(path = $path, blocks = ["title"])]
                #[allow(dead_code, reason = "not every page uses every field")]
                struct Page<'a> {
                    theme: &'a Theme,
                    base: &'a str,
                    setting: &'a Setting,
                    error: Option<&'a str>,
                    view: &'a $view,
                }
                // The last form of a sign-in may lead to a client, and the account's to a provider.
                theme.page(&Page { theme, base, setting, error, view: self }, Forms::MayLeave)
            }
        }
    )*};
}

screens! {
    Start => "email", "accounts/start.html";
    Code => "code", "accounts/code.html";
    Confirm => "confirm", "accounts/confirm.html";
    Mfa => "mfa", "accounts/mfa.html";
    NewPassword => "new_password", "accounts/new-password.html";
    ChangePassword => "change_password", "accounts/change-password.html";
    Enrolment => "mfa_enrol", "accounts/enrol.html";
    BackupCodes => "backup_codes", "accounts/backup-codes.html";
    AskTerms => "terms", "accounts/terms.html";
    SessionLimit => "session_limit", "accounts/session-limit.html";
    GoOn => "continue", "accounts/go-on.html";
    GoBack => "done", "accounts/go-back.html";
    Overview => "account", "accounts/account.html";
}

pub(crate) fn show<S: Screen>(visit: &Visit, view: &S, setting: &Setting, error: Option<&Failure>) -> Response {
    let response = if visit.request.wants_json() {
        let failure = error.and_then(|failure| failure.to_json().body.parse().ok());
        let app = setting.app.as_ref().map(|app| json!({ "client_name": app.name, "unverified": app.is_unverified }));
        let name = setting.told_name.as_ref().map(|name| json!({ "sign_in": name }));
        let parts = [Some(json!({ "step": S::STEP })), Some(json!(view)), name, app, failure].into_iter().flatten();
        Response::json(
            &parts.filter_map(|part: Value| part.as_object().cloned()).flatten().collect::<serde_json::Map<_, _>>(),
        )
    } else {
        view.draw(visit.server.theme(visit.request), &visit.path(""), setting, error.map(Failure::description))
    };
    error.iter().fold(response, |response, failure| failure.mark(response))
}
