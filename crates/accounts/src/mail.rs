//! A message to a person, and the port that delivers it.

use async_trait::async_trait;
use postern_server::{Unavailable, settings::Problem};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

/// It has no `Debug`, as it may hold a code.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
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
    /// How long its code or link works, from `login_at`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expires_in_ms: Option<Millis>,
    /// The browser whose request caused it, such as "Safari on macOS".
    pub device_label: String,
    /// When that request came.
    pub login_at: Millis,
}

const KINDS: &[&str] = &[
    "alert",
    "change_email",
    "email_changed",
    "account_closed",
    "passkey_added",
    "passkey_removed",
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
#[serde(rename_all = "camelCase")]
struct Stored {
    kind: String,
    to: String,
    code: Option<String>,
    url: Option<String>,
    subject: String,
    text: String,
    expires_in_ms: Option<Millis>,
    device_label: String,
    login_at: Millis,
}

impl Message {
    pub(crate) fn new(kind: &'static str, to: &str, subject: String, text: String) -> Self {
        let channel = if to.contains('@') { "email" } else { "sms" };
        let (id, code, url, expires_in_ms, device_label, login_at) = Default::default();
        Self { id, kind, channel, to: to.into(), code, url, subject, text, expires_in_ms, device_label, login_at }
    }

    pub(crate) fn from_stored(json: &[u8], id: &str) -> Option<Self> {
        let Stored { kind, to, code, url, subject, text, expires_in_ms, device_label, login_at } =
            serde_json::from_slice(json).ok()?;
        let kind = KINDS.iter().copied().find(|known| *known == kind)?;
        Some(Self {
            id: id.into(),
            code,
            url,
            expires_in_ms,
            device_label,
            login_at,
            ..Self::new(kind, &to, subject, text)
        })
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
