//! One request of an admin's, with what every route needs of it.

use std::borrow::Cow;

use futures_util::{StreamExt, TryStreamExt, stream};
use postern_accounts::desk::{Admin, Desk};
use postern_server::{
    Failure, Server,
    audit::{Event, Kind},
    follow_ups::{FollowUp, Home},
    http::{Request, Response},
};
use postern_store::records::Records;
use postern_wire::{ErrorCode, base64url, text::trimmed};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Map, Value};

use crate::Recorder;

/// Cloudflare allows a request 1,000 calls to objects. A route plans for this many, which leaves room for the rest.
pub(crate) const MOST_HOPS: usize = 700;

/// A Worker has six connections, and queues what is past them.
const AT_ONCE: usize = 6;

pub(crate) struct Visit<'a> {
    pub(crate) server: &'a Server,
    pub(crate) request: &'a Request,
    pub(crate) desk: Desk<'a>,
    pub(crate) admin: Admin,
    pub(crate) records: &'a Records,
    pub(crate) recorder: &'a Recorder,
}

pub(crate) fn mistake(text: impl Into<Cow<'static, str>>) -> Failure {
    Failure::invalid_request(text)
}

/// Runs a few at a time, and gives their results in order.
pub(crate) async fn together<T, E>(
    work: impl IntoIterator<Item = impl Future<Output = Result<T, E>>>,
) -> Result<Vec<T>, E> {
    stream::iter(work).buffered(AT_ONCE).try_collect().await
}

impl Visit<'_> {
    /// `route` is what follows `/admin`.
    pub(crate) fn path(&self, route: &str) -> String {
        format!("{}/admin{route}", self.server.settings.issuer.base_path())
    }

    pub(crate) fn optional(&self, name: &str) -> Result<Option<&str>, Failure> {
        self.desk.params().optional(name)
    }

    pub(crate) fn text(&self, name: &str) -> Result<&str, Failure> {
        Ok(self.optional(name)?.unwrap_or_default())
    }

    pub(crate) fn flag(&self, name: &str) -> bool {
        self.desk.params().flag(name)
    }

    /// Whether it has no parameter, in its body or its query.
    pub(crate) fn is_bare(&self) -> bool {
        self.desk.params().is_empty() && !self.request.url.contains('?')
    }

    /// The body, if it is JSON of that form.
    pub(crate) fn body<T: DeserializeOwned>(&self) -> Option<T> {
        serde_json::from_str(trimmed(str::from_utf8(self.request.body.as_deref()?).ok()?)).ok()
    }

    pub(crate) fn json(&self) -> Option<Map<String, Value>> {
        self.body()
    }

    pub(crate) fn required_json(&self, example: &str) -> Result<Map<String, Value>, Failure> {
        self.json().ok_or_else(|| mistake(format!("Send a JSON object, such as {example}.")))
    }

    /// The challenge is that of RFC 9470.
    pub(crate) fn require_fresh(&self) -> Result<(), Failure> {
        if self.admin.is_fresh {
            return Ok(());
        }
        let max_age = self.server.settings.lifetimes.step_up / 1000;
        let challenge = format!("Bearer error=\"insufficient_user_authentication\", max_age=\"{max_age}\"");
        Err(Failure::new(ErrorCode::LoginRequired, "This needs a recent sign-in. Sign in again.")
            .with_status(401)
            .with_header("www-authenticate", challenge))
    }

    /// Tells a repeat of a form from a new request.
    pub(crate) fn ticket(&self) -> String {
        base64url(&self.server.runtime().random::<16>())
    }

    pub(crate) fn event(&self, detail: &'static str) -> Event {
        Event::new(Kind::AdminAction).actor(&self.admin.subject).detail(detail)
    }

    /// The audit event of a change, to be recorded with it.
    pub(crate) fn report(&self, event: Event) -> FollowUp {
        self.server.report(self.request, event)
    }

    pub(crate) async fn follow_up(&self, home: Home, reports: &[FollowUp]) -> Result<(), Failure> {
        Ok(self.server.follow_up_own(home, reports).await?)
    }

    /// For what changes no one object. It is on record before it begins.
    pub(crate) async fn announce(&self, detail: &'static str) -> Result<(), Failure> {
        let report = self.report(self.event(detail));
        self.records.record(&report).await?;
        self.follow_up(Records::own_home(), &[report]).await
    }

    /// JSON for a program, and for a form the way to a page.
    pub(crate) fn answer(&self, json: &impl Serialize, route: &str) -> Response {
        if self.wants_json() { Response::json(json) } else { Response::redirect(self.path(route)) }
    }

    /// A program that forgets its `Accept` header has no use for a page.
    pub(crate) fn wants_json(&self) -> bool {
        let is_for_page = self.request.header("accept").is_some_and(|accept| accept.contains("text/html"));
        self.request.wants_json() || (self.request.header("authorization").is_some() && !is_for_page)
    }
}
