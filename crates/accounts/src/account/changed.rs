//! What comes back from a change, and what the store has left to do.

use postern_server::{follow_ups::FollowUp, tokens::grants::Terms};
use serde::{Deserialize, Serialize};

use super::{Passkey, Profile, Session, Verdict};

/// The grants that the store has to end in the same transaction.
#[derive(Default)]
pub enum EndGrants {
    #[default]
    None,
    One(String),
    AllBut(Option<String>),
}

#[derive(Serialize, Deserialize)]
pub struct Changed {
    pub(crate) verdict: Verdict,
    /// The default if there is no account.
    pub(crate) profile: Profile,
    pub(crate) sessions: Vec<Session>,
    /// Only for a change that is about them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) passkeys: Vec<Passkey>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) follow_ups: Vec<FollowUp>,
    #[serde(skip)]
    pub(crate) cut_off: Option<CutOff>,
}

/// Whose grants end.
pub(crate) enum CutOff {
    Provider(String),
    Client(String),
}

impl Changed {
    /// To be recorded in the change's transaction.
    #[doc(hidden)]
    pub fn follow_ups(&self) -> &[FollowUp] {
        &self.follow_ups
    }

    /// Whether there are grants to end beside those that [`EndGrants`] names.
    #[doc(hidden)]
    pub fn ends_others(&self) -> bool {
        self.cut_off.is_some()
    }

    #[doc(hidden)]
    pub fn ends(&self, terms: &Terms) -> bool {
        let amr = terms.claims.get("amr").and_then(|it| it.as_array());
        let is_federated = amr.is_some_and(|all| all.iter().any(|it| it == "fed"));
        match &self.cut_off {
            Some(CutOff::Provider(id)) => came_through(id, terms.basis.provider.as_ref(), is_federated),
            Some(CutOff::Client(id)) => terms.client_id == *id,
            None => false,
        }
    }
}

/// An older session or grant says only that it came through some provider, which may be this one.
pub(super) fn came_through(provider: &str, noted: Option<&String>, is_federated: bool) -> bool {
    noted.map_or(is_federated, |own| own == provider)
}
