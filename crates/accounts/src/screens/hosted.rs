//! What a host that draws a screen is given beside its JSON: the form to send, and the links that lead on.
//! `pkg/server/account-views.ts` has the types.

use serde_json::{Value, json};

use super::views::{
    AskTerms, BackupCodes, ChangeEmail, ChangePassword, CloseAccount, Code, Confirm, DisplayName, Enrolment, GoBack,
    GoOn, Mfa, NewPassword, SessionLimit, Start, Username,
};
use crate::{overview::Overview, sign_in::Purpose};

/// The names for `HOST.pages`.
pub const PAGES: &[&str] = &[
    "sign_in",
    "sign_up",
    "recovery",
    "sign_in_code",
    "sign_in_link",
    "invitation",
    "mfa",
    "mfa_enrol",
    "backup_codes",
    "new_password",
    "terms",
    "session_limit",
    "continue",
    "go_back",
    "account",
    "change_password",
    "username",
    "change_email",
    "close_account",
    "name",
    "logout",
];

pub(crate) struct Links {
    pub(super) base: String,
    /// It names the sign-in.
    pub(super) query: String,
}

#[derive(Default)]
pub(crate) struct Form {
    pub(super) action: Option<&'static str>,
    /// Hidden, beside those that name the sign-in.
    pub(super) fields: Vec<(&'static str, String)>,
    pub(super) more: Value,
}

impl Form {
    fn to(action: &'static str) -> Self {
        Self { action: Some(action), ..Self::default() }
    }

    fn hiding(mut self, name: &'static str, value: impl ToString) -> Self {
        self.fields.push((name, value.to_string()));
        self
    }

    fn with(self, more: Value) -> Self {
        Self { more, ..self }
    }
}

pub(crate) trait Hosted {
    fn page(&self) -> &'static str;
    fn form(&self, links: &Links) -> Form;
}

impl Hosted for Start {
    fn page(&self) -> &'static str {
        match self.purpose {
            Purpose::SignIn => "sign_in",
            Purpose::SignUp => "sign_up",
            Purpose::Recovery => "recovery",
        }
    }

    fn form(&self, Links { base, .. }: &Links) -> Form {
        let (link, path) =
            (|route: &str| format!("{base}{route}?{}", self.query), |route: &str| format!("{base}{route}"));
        let providers = self.providers.iter().filter(|_| self.purpose != Purpose::Recovery);
        let providers =
            providers.map(|(id, name)| json!({ "id": id, "name": name, "url": link(&format!("/auth/oauth/{id}")) }));
        let more = json!({
            "email": self.email,
            "with_password": self.with_password,
            "code_action": self.offers_codes().then(|| path("/auth/login/email")),
            "password_action": self.offers_passwords().then(|| path("/auth/login/password")),
            "providers": providers.collect::<Vec<_>>(),
            "sign_in_url": link("/auth/login"),
            "sign_up_url": link("/auth/signup"),
            "recovery_url": link("/auth/recovery"),
        });
        Form { action: self.action(), ..Form::default() }.hiding("under", &self.under).with(more)
    }
}

impl Hosted for Confirm {
    fn page(&self) -> &'static str {
        if self.is_invite { "invitation" } else { "sign_in_link" }
    }

    fn form(&self, _: &Links) -> Form {
        Form::to(if self.is_invite { "/auth/invite" } else { "/auth/login/link" }).hiding("token", &self.token)
    }
}

macro_rules! hosted {
    ($($view:ty => $page:literal, |$own:pat_param, $links:pat_param| $form:expr;)*) => {$(
        impl Hosted for $view {
            fn page(&self) -> &'static str {
                $page
            }

            fn form(&self, $links: &Links) -> Form {
                let $own = self;
                $form
            }
        }
    )*};
}

const CONTINUE: &str = "/auth/login/continue";

hosted! {
    Code => "sign_in_code", |view, links| code(view, links);
    Mfa => "mfa", |view, links| second_proof(view, links);
    Enrolment => "mfa_enrol", |view, _| enrolment(view);
    BackupCodes => "backup_codes", |view, _| if view.in_flow { Form::to(CONTINUE).hiding("step", "backup_codes") } else { Form::default() };
    NewPassword => "new_password", |_, _| Form::to("/auth/change-password");
    AskTerms => "terms", |_, _| Form::to("/auth/terms");
    SessionLimit => "session_limit", |_, _| Form::to(CONTINUE).hiding("step", "session_limit");
    GoOn => "continue", |_, _| Form::to(CONTINUE).hiding("step", "continue");
    GoBack => "go_back", |_, _| Form::default();
    Overview => "account", |view, links| account(view, links);
    ChangePassword => "change_password", |_, _| Form::to("/auth/change-password").hiding("from_account", true);
    DisplayName => "name", |_, _| Form::to("/auth/name");
    Username => "username", |_, _| Form::to("/auth/username");
    ChangeEmail => "change_email", |view, _| Form::to("/auth/change-email").hiding("sends", view.sends);
    CloseAccount => "close_account", |_, _| Form::to("/auth/close-account");
}

/// The same fields go to `resend_action` for another message.
fn code(view: &Code, Links { base, .. }: &Links) -> Form {
    let (page, action) = view.purpose.routes();
    let more = json!({
        "email": view.email,
        "by_sms": view.by_sms,
        "resend_action": format!("{base}{action}"),
        "back_url": format!("{base}{page}?{}", view.query),
    });
    let form = Form::to("/auth/login/code").hiding("sends", view.sends).hiding("email", &view.email).with(more);
    if view.by_sms { form.hiding("channel", "sms") } else { form }
}

fn second_proof(view: &Mfa, Links { base, query }: &Links) -> Form {
    let url = |method: &str| (method.to_owned(), format!("{base}/auth/mfa?method={method}&{query}").into());
    let urls: serde_json::Map<_, _> = view.methods.iter().map(|method| url(method.name())).collect();
    Form::to("/auth/mfa")
        .hiding("sends", view.sends)
        .hiding("method", view.method.name())
        .with(json!({ "method_urls": urls }))
}

fn enrolment(view: &Enrolment) -> Form {
    let form = Form::to("/auth/mfa").with(json!({ "qr_url": view.secret.as_ref().map(|_| view.qr()) }));
    let form = form.hiding("sends", view.sent.map_or(0, |(_, sends)| sends));
    if view.secret.is_some() || view.sent_to.is_some() { form } else { form.hiding("action", "add") }
}

/// Its own form signs out. The others go to the routes under `base`, with the same hidden fields.
fn account(view: &Overview, Links { base, .. }: &Links) -> Form {
    let more = json!({ "base": base, "is_own": view.is_own, "offers_passkey": view.offers_passkey, "may": view.may });
    Form::to("/auth/logout").hiding("from_account", true).hiding("ticket", &view.ticket).with(more)
}
