//! Why a flow failed, and what to do about it.

use std::{any::Any, ops::Deref};

use postern_wire::ErrorCode;

use crate::Error;

const SIGN_IN_AGAIN: &str = "Sign in again.";

/// It holds no secret. It is boxed because every `?` moves one, and each word of that is code to download.
#[derive(Debug)]
pub struct Failure(Box<Details>);

#[derive(Debug)]
#[non_exhaustive]
pub struct Details {
    /// The server's OAuth code, or one of the client's own.
    pub code: String,
    pub message: String,
    /// The HTTP status, if a reply was the cause.
    pub status: Option<u16>,
    /// A port's own error. It rides along unread, so that the program gets back the very value that it threw.
    pub original: Option<Box<dyn Any>>,
}

impl Failure {
    pub fn new(code: &str, message: impl Into<String>) -> Self {
        Self(Box::new(Details { code: code.into(), message: message.into(), status: None, original: None }))
    }

    pub fn with_original(mut self, original: impl Any) -> Self {
        self.0.original = Some(Box::new(original));
        self
    }

    pub(crate) fn with_status(mut self, status: u16) -> Self {
        self.0.status = Some(status);
        self
    }

    /// With other advice than a refusal's usual one, which is to sign in again.
    pub(crate) fn advising(mut self, advice: &str) -> Self {
        self.0.message = format!("{}{advice}", self.message.strip_suffix(SIGN_IN_AGAIN).unwrap_or(&self.message));
        self
    }

    pub(crate) fn sign_in_required() -> Self {
        Self::new("sign_in_required", "Nobody is signed in, or the sign-in has ended. Sign in again.")
    }

    pub fn config(message: impl Into<String>) -> Self {
        Self::new("invalid_config", message)
    }

    /// A server's refusal: its own words, then ours on what to do.
    pub(crate) fn refusal(code: &str, description: &str) -> Self {
        let advice = match ErrorCode::parse(code) {
            Some(ErrorCode::AccessDenied) => "Sign in again and approve the request to go on.",
            Some(ErrorCode::ExpiredToken | ErrorCode::InvalidGrant) => SIGN_IN_AGAIN,
            Some(ErrorCode::InvalidClient | ErrorCode::UnauthorizedClient) => "Check clientId and clientSecret.",
            Some(ErrorCode::InvalidScope) => "Check scope.",
            Some(ErrorCode::InvalidTarget) => "Check resource.",
            Some(ErrorCode::SlowDown | ErrorCode::TemporarilyUnavailable | ErrorCode::ServerError) => {
                "Try again later."
            }
            _ => "Check how this client is registered with the server.",
        };
        match description.trim_end_matches('.') {
            "" => Self::new(code, format!("The server refused. {advice}")),
            said => Self::new(code, format!("The server said: \"{said}\". {advice}")),
        }
    }

    pub(crate) fn is(&self, code: ErrorCode) -> bool {
        self.code == code.as_str()
    }

    /// Whether the server does not know the client, or does not let it use this grant.
    pub(crate) fn is_of_client(&self) -> bool {
        self.is(ErrorCode::InvalidClient) || self.is(ErrorCode::UnauthorizedClient)
    }

    pub(crate) fn is_network(&self) -> bool {
        self.code == "network_error"
    }

    pub(crate) fn is_no_browser(&self) -> bool {
        self.code == "no_browser"
    }

    pub(crate) fn is_store(&self) -> bool {
        self.code == "store_error"
    }
}

impl Deref for Failure {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl From<Error> for Failure {
    fn from(Error { code, message, status }: Error) -> Self {
        Self(Box::new(Details { code, message, status, original: None }))
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let Details { code, message, status, .. } = *failure.0;
        Self { code, message, status }
    }
}
