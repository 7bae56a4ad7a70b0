//! Draws a screen as a page, or answers with its JSON.

use askama::Template;
use postern_server::{
    Failure,
    http::Response,
    pages::{Forms, Page, Theme},
};
use serde::Serialize;
use serde_json::{Value, json};

use super::{
    hosted::{Hosted, Links},
    views::{
        AskTerms, BackupCodes, ChangeEmail, ChangePassword, CloseAccount, Code, Confirm, DisplayName, Enrolment,
        GoBack, GoOn, Mfa, NewPassword, SessionLimit, Start, Username,
    },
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
    /// Whether the browser is given a sign-in of that name to keep.
    pub(super) is_begun: bool,
}

impl Setting {
    /// `name` is a sign-in's id, or a ticket for one that has not begun.
    pub(crate) fn of(visit: &Visit, name: String, next: &Next) -> Self {
        let fields = [("sign_in", name)].into_iter().chain(way_back::fields(visit, next)).collect();
        Self { fields, app: next.app.clone(), told_name: None, is_begun: false }
    }

    /// The same as a query, for a link.
    pub(super) fn query(&self, names_sign_in: bool) -> String {
        let fields = self.fields.iter().filter(|(name, _)| names_sign_in || *name != "sign_in");
        form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish()
    }
}

pub(crate) trait Screen: Serialize + Hosted {
    const STEP: &'static str;

    /// Whether it has a form for a passkey, and so the script.
    fn has_passkeys(&self) -> bool {
        false
    }
    fn draw(&self, theme: &Theme, base: &str, setting: &Setting, error: Option<&str>) -> Response;
}

/// Browsers hash a script after turning CRLF into LF.
fn passkeys_script() -> String {
    include_str!("../../../../www/passkeys.js").replace('\r', "")
}

macro_rules! screens {
    ($($view:ty => $step:literal, $path:literal $(, $has_passkeys:expr)?;)*) => {$(
        impl Screen for $view {
            const STEP: &'static str = $step;

            $(fn has_passkeys(&self) -> bool {
                $has_passkeys(self)
            })?

            fn draw(&self, theme: &Theme, base: &str, setting: &Setting, error: Option<&str>) -> Response {
                #[derive(Template)]
                #[template(path = $path, blocks = ["title"])]
                #[allow(dead_code, reason = "not every page uses every field")]
                struct Page<'a> {
                    theme: &'a Theme,
                    base: &'a str,
                    setting: &'a Setting,
                    error: Option<&'a str>,
                    script: Option<&'a str>,
                    view: &'a $view,
                }
                // The last form of a sign-in may lead to a client, and the account's to a provider.
                let script = self.has_passkeys().then(passkeys_script);
                let page = theme.page(&Page { theme, base, setting, error, script: script.as_deref(), view: self }, Forms::MayLeave);
                script.iter().fold(page, |page, script| page.allowing_script(script))
            }
        }
    )*};
}

screens! {
    Start => "email", "accounts/start.html", Start::offers_passkeys;
    Code => "code", "accounts/code.html";
    Confirm => "confirm", "accounts/confirm.html";
    Mfa => "mfa", "accounts/mfa.html", |view: &Mfa| view.methods.contains(&Method::Passkey);
    NewPassword => "new_password", "accounts/new-password.html";
    ChangePassword => "change_password", "accounts/change-password.html";
    DisplayName => "name", "accounts/name.html";
    Username => "username", "accounts/username.html";
    ChangeEmail => "change_email", "accounts/change-email.html";
    CloseAccount => "close_account", "accounts/close-account.html";
    Enrolment => "mfa_enrol", "accounts/enrol.html";
    BackupCodes => "backup_codes", "accounts/backup-codes.html";
    AskTerms => "terms", "accounts/terms.html";
    SessionLimit => "session_limit", "accounts/session-limit.html";
    GoOn => "continue", "accounts/go-on.html";
    GoBack => "done", "accounts/go-back.html";
    Overview => "account", "accounts/account.html", |view: &Overview| view.may.add_passkey;
}

pub(crate) fn show<S: Screen>(visit: &Visit, view: &S, setting: &Setting, error: Option<&Failure>) -> Response {
    let response = if visit.request.wants_json() {
        let failure = error.and_then(|failure| failure.to_json().body.parse().ok());
        let app = setting.app.as_ref().map(|app| json!({ "client_name": app.name, "unverified": app.is_unverified }));
        let name = setting.told_name.as_ref().map(|name| json!({ "sign_in": name }));
        Response::json(&merged(
            [Some(json!({ "step": S::STEP })), Some(json!(view)), name, app, failure].into_iter().flatten(),
        ))
    } else {
        let error = error.map(Failure::description);
        let page = view.draw(visit.server.theme(visit.request), &visit.path(""), setting, error);
        if visit.server.is_replaced(view.page()) {
            Page::of_account(for_host(visit, view, setting, error), page, again(visit, setting)).into()
        } else {
            page
        }
    };
    error.iter().fold(response, |response, failure| failure.mark(response))
}

/// A later object's keys win.
fn merged(objects: impl IntoIterator<Item = Value>) -> serde_json::Map<String, Value> {
    objects.into_iter().filter_map(|part| part.as_object().cloned()).flatten().collect()
}

fn for_host(
    visit: &Visit,
    view: &impl Screen,
    setting: &Setting,
    error: Option<&str>,
) -> serde_json::Map<String, Value> {
    let theme = visit.server.theme(visit.request);
    let form = view.form(&Links { base: visit.path(""), query: setting.query(true) });
    let fields = setting.fields.iter().chain(&form.fields).map(|(name, value)| json!({ *name: value }));
    let common = json!({
        "page": view.page(),
        "action": form.action.map(|route| visit.path(route)),
        "fields": merged(fields),
        "error": error.map(|text| theme.say(text)),
        "language": theme.language,
        "takes_passkeys": view.has_passkeys(),
        "client_name": setting.app.as_ref().map(|app| &app.name),
        "unverified": setting.app.as_ref().is_some_and(|app| app.is_unverified),
    });
    merged([json!(view), form.more, common])
}

/// Where a GET shows this screen again, or the nearest to it.
fn again(visit: &Visit, setting: &Setting) -> String {
    match visit.request.url.split_once('?').map_or("", |(_, query)| query) {
        query if visit.request.method == "GET" => format!("{}?{query}", visit.request.path()),
        _ if setting.fields.is_empty() => visit.path("/account"),
        _ if setting.is_begun => {
            format!("{}?{}", visit.path("/auth/login/continue"), setting.query(true))
        }
        _ => format!("{}?{}", visit.path("/auth/login"), setting.query(false)),
    }
}
