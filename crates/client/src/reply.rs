//! Reads a server's reply, leniently. The body says what happened before the status does.

use postern_wire::{
    TokenReply,
    text::{printable, trimmed},
};
use serde_json::{Map, Value};

use crate::{
    failure::Failure,
    fields::{Fields, set},
    ports::{Head, Response},
    token::read_token,
};

/// Providers' own words for the RFC's.
const SYNONYMS: [(&str, &str); 7] = [
    ("authorization_declined", "access_denied"),
    ("authorization_denied", "access_denied"),
    ("code_expired", "expired_token"),
    ("token_expired", "expired_token"),
    ("bad_refresh_token", "invalid_grant"),
    ("invalid_refresh_token", "invalid_grant"),
    ("incorrect_client_credentials", "invalid_client"),
];

pub(crate) struct Reply {
    /// Without its query.
    url: String,
    pub(crate) head: Head,
    /// Null if it was neither JSON nor a form.
    pub(crate) body: Value,
    is_too_large: bool,
    pub(crate) refusal: Option<Failure>,
}

impl Reply {
    pub(crate) fn read(url: &str, http: Response, secrets: &[&str]) -> Self {
        let (status, body) = (http.head.status, parse(http.body.as_deref().unwrap_or_default()));
        Self {
            url: printable(url.split('?').next().unwrap_or_default(), 200),
            is_too_large: http.body.is_none(),
            refusal: refusal(&body, status, secrets).map(|error| error.with_status(status)),
            body,
            head: http.head,
        }
    }

    /// Whether the same request may well work a little later.
    pub(crate) fn is_passing_fault(&self) -> bool {
        let code = self.refusal.as_ref().map_or("", |error| error.code.as_str());
        let is_final = matches!(code, "access_denied" | "expired_token" | "invalid_grant" | "invalid_client");
        !is_final && (is_passing(self.head.status) || code == "temporarily_unavailable")
    }

    /// The error for a reply that is not the one hoped for.
    pub(crate) fn failure(mut self) -> Failure {
        match self.refusal.take() {
            Some(refusal) => refusal,
            None if self.is_passing_fault() => {
                let message = format!("{} answered {}. Try again later.", self.url, self.head.status);
                Failure::new("network_error", message).with_status(self.head.status)
            }
            None => self.invalid("something that is not an OAuth reply. Check that this is the right endpoint"),
        }
    }

    pub(crate) fn invalid(&self, what: &str) -> Failure {
        let what = match self.head.status {
            _ if self.is_too_large => "more than 1 MB. Check that this is the right endpoint",
            0 | 300..400 => "a redirect, which is not followed. Use the address that it leads to",
            _ => what,
        };
        let message = format!("{} answered {} with {what}.", self.url, self.head.status);
        Failure::new("invalid_response", message).with_status(self.head.status)
    }

    pub(crate) fn token(self) -> Result<TokenReply, Failure> {
        match read_token(&self.body) {
            Some(token) if self.refusal.is_none() => Ok(token),
            _ => Err(self.failure()),
        }
    }
}

/// Whether a status says that the server is busy or away, and nothing about the request.
pub(crate) fn is_passing(status: u16) -> bool {
    matches!(status, 408 | 429 | 500..)
}

/// The content type is not consulted, as providers get it wrong.
pub(crate) fn parse(body: &str) -> Value {
    let body = trimmed(body);
    if body.starts_with('{') {
        return body.parse().unwrap_or_default();
    }
    if body.starts_with('<') || !body.contains('=') {
        return Value::Null;
    }
    let mut fields = Map::new();
    for (name, value) in form_urlencoded::parse(body.as_bytes()) {
        set(&mut fields, &name, value.as_ref().into());
    }
    fields.into()
}

fn refusal(body: &Value, status: u16, secrets: &[&str]) -> Option<Failure> {
    let nested = body.get("error").filter(|error| error.is_object());
    let fields = nested.unwrap_or(body);
    let has_failed = status >= 400 || nested.is_some();
    let names: &[&str] = if has_failed { &["error", "errorCode", "error_code", "code", "message"] } else { &["error"] };
    let blank = |text: &str| secrets.iter().fold(text.to_owned(), |text, secret| text.replace(secret, "[hidden]"));

    let mut codes = names.iter().filter_map(|name| fields.text(name)).filter_map(as_code);
    // Frameworks put the status's name in `error`, and the code beside it.
    let code = codes.clone().find(|code| postern_wire::ErrorCode::parse(code).is_some());
    let code = code.or_else(|| codes.find(|code| !secrets.iter().any(|secret| secret.eq_ignore_ascii_case(code))))?;
    let said = ["error_description", "errorSummary", "message"].into_iter().find_map(|name| fields.text(name));
    Some(Failure::refusal(&code, &printable(&blank(said.unwrap_or_default()), 400)))
}

fn as_code(text: &str) -> Option<String> {
    let code = text.to_ascii_lowercase().replace([' ', '-'], "_");
    if let Some((_, standard)) = SYNONYMS.iter().find(|(own, _)| *own == code) {
        return Some((*standard).into());
    }
    let is_word = text.len() <= 64 && text.bytes().all(|b| b.is_ascii_alphanumeric() || b"_-.".contains(&b));
    (is_word || postern_wire::ErrorCode::parse(&code).is_some()).then_some(code)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reply(status: u16, body: &str) -> Reply {
        Reply::read(
            "https://as.example/token?key=k",
            Response::new(Head::read(status, |_| None), Some(body.into())),
            &["s3cret"],
        )
    }

    #[test]
    fn the_body_says_what_happened_before_the_status_does() {
        for (status, body, code, may_pass) in [
            (200, "error=bad_refresh_token", "invalid_grant", false),
            (500, r#"{"error":"invalid_grant"}"#, "invalid_grant", false),
            (400, r#"{"error":"temporarily_unavailable"}"#, "temporarily_unavailable", true),
            (503, "<html>", "network_error", true),
            (200, "<html>", "invalid_response", false),
        ] {
            assert_eq!(reply(status, body).is_passing_fault(), may_pass, "{body}");
            let failure = reply(status, body).token().err().unwrap();
            assert_eq!((failure.code.as_str(), failure.status), (code, Some(status)));
            assert!(!failure.message.contains("key=k"));
        }
    }

    #[test]
    fn a_secret_that_is_quoted_back_is_hidden() {
        let failure = reply(400, "error=invalid_grant&error_description=Bad+s3cret").failure();
        assert!(failure.message.contains("Bad [hidden]"), "{failure:?}");
    }
}
