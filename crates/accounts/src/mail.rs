//! A message to a person, and the port that delivers it.

use async_trait::async_trait;
use postern_server::{Unavailable, settings::Problem};
use serde::{Deserialize, Serialize};

/// It has no `Debug`, as it may hold a code.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Message {
    /// A message is offered until it is taken, each time with the same id. Use it as an idempotency key.
    pub id: String,
    pub kind: &'static str,
    /// `email` or `sms`.
    pub channel: &'static str,
    pub to: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub code: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
    pub subject: String,
    pub text: String,
}

const KINDS: [&str; 12] = [
    "sign_in",
    "sign_up",
    "recovery",
    "invite",
    "mfa",
    "mfa_enrol",
    "new_device",
    "far_approval",
    "impossible_travel",
    "password_changed",
    "mfa_changed",
    "identities_changed",
];

/// What is read back of a message's JSON, which is a stored format.
#[derive(Deserialize)]
struct Stored {
    kind: String,
    to: String,
    code: Option<String>,
    url: Option<String>,
    subject: String,
    text: String,
}

impl Message {
    pub(crate) fn new(kind: &'static str, to: &str, subject: String, text: String) -> Self {
        let channel = if to.contains('@') { "email" } else { "sms" };
        Self { id: String::new(), kind, channel, to: to.into(), code: None, url: None, subject, text }
    }

    pub(crate) fn from_stored(json: &[u8], id: &str) -> Option<Self> {
        let Stored { kind, to, code, url, subject, text } = serde_json::from_slice(json).ok()?;
        let kind = KINDS.into_iter().find(|known| *known == kind)?;
        Some(Self { id: id.into(), code, url, ..Self::new(kind, &to, subject, text) })
    }
}

#[async_trait(?Send)]
pub trait Mailer {
    async fn send(&self, message: &Message) -> Result<(), Unavailable>;

    /// What the operator has to set before anything can be sent.
    fn missing(&self) -> Option<Problem> {
        None
    }

    /// Whether messages go to the operator's terminal and no further.
    fn is_local(&self) -> bool {
        false
    }

    fn sends_sms(&self) -> bool {
        self.is_local()
    }
}
