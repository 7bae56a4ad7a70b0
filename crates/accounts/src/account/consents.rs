//! An account's answers to terms, and to being sent codes.

use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use super::Profile;

const MOST_CONSENTS: usize = 200;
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

impl Profile {
    pub(crate) fn has_had_emailed_code(&self) -> bool {
        self.consents.iter().any(|it| it.id == "channel:email")
    }

    /// An answer that repeats the last one adds nothing.
    pub(super) fn record(&mut self, answers: &[Consent]) {
        for answer in answers {
            if self.answer_to(&answer.id, &answer.version) != Some(answer.accepted) {
                self.consents.push(answer.clone());
            }
        }
        self.consents.drain(..self.consents.len().saturating_sub(MOST_CONSENTS));
    }

    /// The latest answer to this version of some terms.
    pub(crate) fn answer_to(&self, id: &str, version: &str) -> Option<bool> {
        self.consents.iter().rfind(|it| it.id == id && it.version == version).map(|it| it.accepted)
    }
}
