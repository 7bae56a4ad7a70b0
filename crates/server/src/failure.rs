//! Why a request was refused, and how that is said in JSON.

use std::borrow::Cow;

use postern_wire::{ErrorCode, ErrorReply, Millis, text::printable};

use crate::{http::Response, pages::WayOn};

/// A port could not answer. The cause goes to the log and never to the caller.
#[derive(Debug)]
pub struct Unavailable(pub String);

impl Unavailable {
    pub fn because(what: &str, cause: impl std::fmt::Display) -> Self {
        Self(format!("{what}: {cause}"))
    }
}

#[derive(Debug)]
pub struct Failure {
    pub(crate) status: u16,
    pub(crate) code: ErrorCode,
    pub(crate) description: Cow<'static, str>,
    pub(crate) header: Option<(&'static str, String)>,
    /// For the log only.
    pub(crate) cause: Option<String>,
    /// For its page only.
    pub(crate) way_on: Option<Box<WayOn>>,
}

impl Failure {
    pub fn new(code: ErrorCode, description: impl Into<Cow<'static, str>>) -> Self {
        Self { status: 400, code, description: description.into(), header: None, cause: None, way_on: None }
    }

    pub fn invalid_request(description: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorCode::InvalidRequest, description)
    }

    pub fn invalid_grant(description: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorCode::InvalidGrant, description)
    }

    pub fn limited(what: &str, wait: Millis) -> Self {
        let seconds = wait.div_ceil(1000).max(1);
        let wait = match seconds {
            1 => "a second".into(),
            2..=120 => format!("{seconds} seconds"),
            _ => format!("{} minutes", seconds.div_ceil(60)),
        };
        Self::new(ErrorCode::SlowDown, format!("{what} Try again in {wait}."))
            .with_status(429)
            .with_header("retry-after", seconds.to_string())
    }

    /// The operator has something to mend, which `problem` names. It must hold no secret.
    pub fn misconfigured(problem: &str) -> Self {
        let description = format!("This server is not set up correctly. {problem}").into();
        Self { description, code: ErrorCode::ServerError, ..Unavailable(problem.into()).into() }
    }

    pub fn with_status(self, status: u16) -> Self {
        Self { status, ..self }
    }

    pub fn with_header(self, name: &'static str, value: impl Into<String>) -> Self {
        Self { header: Some((name, value.into())), ..self }
    }

    /// Where the caller is told less than the operator.
    pub(crate) fn for_the_log(self, cause: String) -> Self {
        Self { cause: Some(cause), ..self }
    }

    /// Gives its page a way on, unless it has one.
    #[doc(hidden)]
    pub fn or_leading_to(self, label: &str, url: String) -> Self {
        Self { way_on: self.way_on.or_else(|| Some(WayOn { label: label.into(), url }.into())), ..self }
    }

    pub fn description(&self) -> &str {
        &self.description
    }

    pub fn status(&self) -> u16 {
        self.status
    }

    /// Whether the person can put it right by trying again on the same form.
    pub fn is_mistake(&self) -> bool {
        matches!(self.status, 400 | 429)
    }

    pub fn to_json(&self) -> Response {
        let error_description = &self.oauth_description();
        self.mark(Response::json(&ErrorReply { error: self.code, error_description, poll_now: false }))
    }

    /// The description within the characters that RFC 6749 §5.2 allows.
    pub(crate) fn oauth_description(&self) -> String {
        let allowed = |c| match c {
            '"' => '\'',
            '\\' => '/',
            ' '..='~' => c,
            _ => '?',
        };
        self.description.chars().map(allowed).collect()
    }

    /// Gives `response` this failure's status and header.
    pub fn mark(&self, mut response: Response) -> Response {
        response.status = self.status;
        response.headers.extend(self.header.iter().map(|(name, value)| ((*name).into(), value.clone().into())));
        response
    }
}

impl From<Unavailable> for Failure {
    fn from(Unavailable(cause): Unavailable) -> Self {
        let failure =
            Self::new(ErrorCode::TemporarilyUnavailable, "The service could not finish this. Try again in a moment.");
        Self { cause: Some(cause), ..failure.with_status(503).with_header("retry-after", "2") }
    }
}

/// A caller's text, cut and quoted for a description.
pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", printable(text, 80))
}

pub(crate) fn unauthenticated(description: String) -> Failure {
    Failure::new(ErrorCode::InvalidClient, description)
        .with_status(401)
        .with_header("www-authenticate", "Basic realm=\"OAuth\"")
}
