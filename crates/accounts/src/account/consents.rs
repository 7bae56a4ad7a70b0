//! An answer to terms, or to being sent codes.

use postern_wire::Millis;
use serde::{Deserialize, Serialize};

/// Rises when the words under a form that sends a code change.
const DISCLOSURE_VERSION: &str = "1";

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Consent {
    pub(crate) id: String,
    pub(crate) version: String,
    pub(crate) accepted: bool,
    pub(crate) at: Millis,
}

impl Consent {
    /// To being sent codes at an address or a phone.
    pub(crate) fn to_codes_at(to: &str, now: Millis) -> Self {
        let id = if to.contains('@') { "channel:email" } else { "channel:sms" };
        Self { id: id.into(), version: DISCLOSURE_VERSION.into(), accepted: true, at: now }
    }
}
