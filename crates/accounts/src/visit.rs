//! One request to the accounts' routes, with what every step needs of it.

use std::borrow::Cow;

use postern_server::{
    Failure, Server,
    audit::{Event, Kind},
    follow_ups::FollowUp,
    http::{Cookie, Jar, Params, Request, Response, SameSite},
    limits::{Limit, MINUTE},
};
use postern_wire::{ErrorCode, Millis, base64url};
use serde::Serialize;

use crate::{Accounts, Policy, account::Method, names::LoginName, ways::WayIn};

pub(crate) struct Visit<'a> {
    pub(crate) accounts: &'a Accounts,
    pub(crate) server: &'a Server,
    pub(crate) request: &'a Request,
    /// The body of a POST, and otherwise the query.
    pub(crate) params: Params,
}

/// The same step is shown again, with this above it.
pub(crate) fn mistake(text: impl Into<Cow<'static, str>>) -> Failure {
    Failure::invalid_request(text)
}

/// It ends the sign-in.
pub(crate) fn refusal(text: impl Into<Cow<'static, str>>) -> Failure {
    Failure::new(ErrorCode::AccessDenied, text).with_status(403)
}

impl Visit<'_> {
    pub(crate) fn policy(&self) -> &Policy {
        &self.accounts.policy
    }

    pub(crate) fn path(&self, route: &str) -> String {
        format!("{}{route}", self.server.settings.issuer.base_path())
    }

    pub(crate) fn url(&self, route: &str) -> String {
        format!("{}{route}", self.server.settings.issuer.url())
    }

    pub(crate) fn text(&self, name: &str) -> Result<&str, Failure> {
        Ok(self.params.optional(name)?.unwrap_or_default())
    }

    /// The field `email` takes any login name.
    pub(crate) fn login_name(&self) -> Result<LoginName, Failure> {
        LoginName::parse(self.text("email")?, self.policy().names)
    }

    pub(crate) fn require_way(&self, way: WayIn) -> Result<(), Failure> {
        if self.policy().allows(way) { Ok(()) } else { Err(refusal("That way to sign in is switched off.")) }
    }

    /// Whether this is a form of the account's own pages, which a sign-in that was left half way must not take.
    pub(crate) fn is_from_account(&self) -> bool {
        self.params.flag("from_account")
    }

    pub(crate) fn audit(&self, kind: Kind, subject: Option<&str>) {
        self.server.audit(self.request, subject.into_iter().fold(Event::new(kind), Event::account));
    }

    /// The audit event of a change, to be recorded with it.
    pub(crate) fn report(&self, kind: Kind, subject: &str) -> FollowUp {
        self.server.report(self.request, Event::new(kind).account(subject))
    }

    pub(crate) fn random(&self) -> String {
        base64url(&self.server.runtime().random::<16>())
    }

    pub(crate) fn method(&self) -> Result<Option<Method>, Failure> {
        let read = |name: &str| {
            serde_json::from_value(name.to_lowercase().into()).map_err(|_| mistake("There is no such method."))
        };
        self.params.optional("method")?.map(read).transpose()
    }

    /// For the cookies that carry a sign-in. An app on another site that may use the session needs these too.
    pub(crate) fn jar(&self, name: &str) -> Jar {
        let same_site = if self.policy().sessions.same_site == SameSite::None { SameSite::None } else { SameSite::Lax };
        Jar { same_site, ..Jar::new(self.server, name, "/", None) }
    }

    pub(crate) fn set_cookie<C: Cookie>(&self, response: Response, value: &C, lifetime: Millis) -> Response {
        self.jar(C::NAME).set(self.server, response, &self.server.secrets.seal(value), lifetime)
    }

    pub(crate) fn lockout(&self, name: &'static str) -> Limit {
        let settings = &self.server.settings;
        Limit {
            name,
            most: settings.limits.wrong_tries_per_lockout,
            window: settings.lifetimes.lockout,
            complaint: "There were too many wrong tries.",
        }
    }

    /// For what an honest person may do `times` as often as they mistype a password.
    pub(crate) fn generous_lockout(&self, name: &'static str, complaint: &'static str, times: u32) -> Limit {
        let lockout = self.lockout(name);
        Limit { most: lockout.most.saturating_mul(times), complaint, ..lockout }
    }

    pub(crate) async fn count_start(&self) -> Result<(), Failure> {
        let (most, complaint) = (
            self.server.settings.limits.sign_in_starts_per_minute,
            "Too many sign-ins were started from this address.",
        );
        Limit { name: "sign_in_starts", most, window: MINUTE, complaint }
            .throttle(self.server, self.request, &self.request.network())
            .await
    }

    /// JSON for an app, and a redirect for a form.
    pub(crate) fn answer(&self, json: &impl Serialize, location: String) -> Response {
        if self.request.wants_json() { Response::json(json) } else { Response::redirect(location) }
    }

    pub(crate) fn back_to_account(&self, json: &impl Serialize) -> Response {
        self.answer(json, self.path("/account"))
    }
}
