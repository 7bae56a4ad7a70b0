//! What an account keeps of a browser that is signed in.

use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::ways::WayIn;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Session {
    /// The hash of the cookie's secret.
    pub id: String,
    /// When it can no longer be renewed.
    pub expires_at: Millis,
    /// When it has to be renewed, if that is sooner.
    pub(crate) active_until: Option<Millis>,
    pub(crate) signed_in_at: Millis,
    pub(crate) used_at: Millis,
    pub(crate) user_agent: Option<String>,
    pub(crate) place: Option<String>,
    /// How the person proved who they are (RFC 8176).
    pub(crate) amr: Vec<String>,
    /// The provider that they came in through.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) provider: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) way: Option<WayIn>,
    /// The mark of the passkey that they used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) passkey: Option<String>,
    /// They gave no second proof, and had no trusted device to stand in for one.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_single_factor: bool,
    /// That of the session which it has replaced.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sid: Option<String>,
    /// Those to tell when it ends.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) clients: Vec<String>,
    /// The sign-in that opened it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) flow: Option<String>,
}

impl Session {
    pub(crate) fn has_mfa(&self) -> bool {
        self.amr.iter().any(|method| method == "mfa")
    }
}
