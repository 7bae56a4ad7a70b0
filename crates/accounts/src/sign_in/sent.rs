//! What a sign-in keeps of a code that is on its way.

use postern_server::{
    pending::Handle,
    secrets::{Random, digest},
};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::names::LoginName;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Purpose {
    #[default]
    SignIn,
    SignUp,
    Recovery,
}

impl Purpose {
    /// Its page, and where that page's form goes.
    pub(crate) fn routes(self) -> (&'static str, &'static str) {
        match self {
            Self::SignIn => ("/auth/login", "/auth/login/email"),
            Self::SignUp => ("/auth/signup", "/auth/signup"),
            Self::Recovery => ("/auth/recovery", "/auth/recovery"),
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Sent {
    pub(crate) challenge: Challenge,
    /// As it was typed. The address behind a username or a phone is not theirs to read yet.
    pub(crate) name: LoginName,
    pub(crate) purpose: Purpose,
    pub(crate) by_sms: bool,
}

/// A code that was sent. Its secret is never stored, so the six digits cannot be found from their hash.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Challenge {
    pub(crate) shard: u16,
    pub(crate) expires_at: Millis,
    pub(crate) secret: Random,
    /// `None` for one from an earlier release, which can be answered once and not sent again.
    #[serde(default)]
    pub(crate) drawn_at: Option<Millis>,
    /// How many times this step has sent a code, and when it last did.
    #[serde(default)]
    pub(crate) sends: u32,
    #[serde(default)]
    pub(crate) sent_at: Millis,
}

impl Challenge {
    pub(crate) fn handle(&self) -> Handle {
        Handle { shard: self.shard, expires_at: self.expires_at, id: digest(&self.secret) }
    }
}
