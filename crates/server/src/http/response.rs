//! A reply.

use std::borrow::Cow;

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::pages::Page;

type Text = Cow<'static, str>;

pub struct Response {
    pub status: u16,
    /// Names are in lower case. No value holds a line break.
    pub headers: Vec<(Text, Text)>,
    pub body: String,
    /// A page that is still to be drawn.
    pub(crate) page: Option<Box<Page>>,
}

impl Response {
    pub fn empty(status: u16) -> Self {
        Self { status, headers: Vec::with_capacity(6), body: String::new(), page: None }
            .with("cache-control", "no-store")
    }

    pub fn json(value: &impl Serialize) -> Self {
        let body = serde_json::to_string(value).unwrap_or_default();
        Self { body, ..Self::empty(200).with("content-type", "application/json") }
    }

    /// `policy` is its Content Security Policy.
    pub fn html(body: String, policy: String) -> Self {
        Self { body, ..Self::empty(200) }
            .with("content-type", "text/html; charset=utf-8")
            .with("content-security-policy", policy)
            .with("x-frame-options", "DENY")
            .with("x-content-type-options", "nosniff")
            // `no-referrer` would turn the Origin of our own forms into `null`.
            .with("referrer-policy", "same-origin")
    }

    /// 303, so that a browser never repeats a POST at the target (RFC 9700 §4.12).
    pub fn redirect(location: String) -> Self {
        Self::empty(303).with("location", location)
    }

    pub fn with(mut self, name: impl Into<Text>, value: impl Into<Text>) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    /// Like [`with`](Self::with), but in place of any header of that name.
    pub fn replacing(mut self, name: impl Into<Text>, value: impl Into<Text>) -> Self {
        let name = name.into();
        self.headers.retain(|(own, _)| *own != name || name == "set-cookie");
        self.with(name, value)
    }

    /// Lets a page run this inline script, which may call the server and nobody else.
    #[doc(hidden)]
    pub fn allowing_script(self, source: &str) -> Self {
        let hash = STANDARD.encode(Sha256::digest(source));
        self.with_policy(|policy| format!("{policy}; script-src 'sha256-{hash}'; connect-src 'self'"))
    }

    /// Lets a page have this inline style sheet beside the theme's.
    #[doc(hidden)]
    pub fn allowing_style(self, sheet: &str) -> Self {
        let hash = STANDARD.encode(Sha256::digest(sheet));
        self.with_policy(|policy| policy.replace("style-src ", &format!("style-src 'sha256-{hash}' ")))
    }

    pub(crate) fn framed_by(mut self, origin: &str) -> Self {
        // A URL's host may hold what a policy reads as a wildcard or as the next directive.
        if !origin.chars().all(|c| c.is_ascii_alphanumeric() || "-.:/".contains(c)) {
            return self;
        }
        self.headers.retain(|(name, _)| name != "x-frame-options");
        self.with_policy(|policy| policy.replace("frame-ancestors 'none'", &format!("frame-ancestors {origin}")))
    }

    fn with_policy(mut self, change: impl Fn(&str) -> String) -> Self {
        for (_, policy) in self.headers.iter_mut().filter(|(name, _)| name == "content-security-policy") {
            *policy = change(policy).into();
        }
        self
    }

    pub(crate) fn cached_for(self, seconds: u64) -> Self {
        self.replacing("cache-control", format!("public, max-age={seconds}"))
    }

    /// The drawn page, under this response's cookies and, unless the page has one of its own, its status.
    pub(crate) fn filled_with(self, drawn: Self) -> Self {
        let status = if drawn.status == 200 { self.status } else { drawn.status };
        self.headers.into_iter().fold(Self { status, ..drawn }, |page, (name, value)| page.replacing(name, value))
    }
}

impl From<Page> for Response {
    fn from(page: Page) -> Self {
        Self { page: Some(page.into()), ..Self::empty(200) }
    }
}
