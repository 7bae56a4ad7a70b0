//! What an account keeps of its factors, its identities and its invitation.

use postern_wire::Millis;
use serde::{Deserialize, Serialize};

/// A way to give a second proof.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    Totp,
    Email,
    Sms,
    Backup,
    /// Stands in for an emailed code when the first proof came to the same mailbox.
    Password,
    Passkey,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Factor {
    pub(crate) method: Method,
    /// An address, a phone number, or a TOTP secret under the vault's key.
    pub(crate) value: String,
}

impl Method {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Totp => "totp",
            Self::Email => "email",
            Self::Sms => "sms",
            Self::Backup => "backup",
            Self::Password => "password",
            Self::Passkey => "passkey",
        }
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Totp => "Authenticator app",
            Self::Email => "Code by email",
            Self::Sms => "Code by text message",
            Self::Backup => "Backup code",
            Self::Password => "Password",
            Self::Passkey => "Passkey",
        }
    }

    pub(crate) fn is_sent(self) -> bool {
        matches!(self, Self::Email | Self::Sms)
    }

    /// Its name in RFC 8176, which has none for email.
    pub(crate) fn amr(self) -> &'static str {
        match self {
            Self::Totp | Self::Backup => "otp",
            Self::Password => "pwd",
            Self::Passkey => "hwk",
            Self::Email | Self::Sms => self.name(),
        }
    }
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Federated {
    pub(crate) provider: String,
    /// Its key in the directory.
    pub(crate) key: String,
    /// Its address there, or else the provider's name.
    pub(crate) label: String,
    /// What the person is called there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) linked_at: Option<Millis>,
    /// When a session last came through it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) used_at: Option<Millis>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Invite {
    /// The hash of the link's secret.
    pub(crate) hash: String,
    pub(crate) roles: Vec<String>,
    pub(crate) expires_at: Millis,
    /// It is for an account that is open already and has no other way in, and has not been used.
    #[serde(default)]
    pub(crate) lets_back_in: bool,
    /// The inviter, if they are no admin.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) by_member: Option<String>,
}
