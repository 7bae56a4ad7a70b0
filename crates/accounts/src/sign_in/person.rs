//! Somebody who has given a first proof, and what they have done since.

use postern_server::secrets::digest;
use serde::{Deserialize, Serialize};

use crate::{
    account::{Federated, Profile},
    ways::WayIn,
};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Person {
    pub(crate) subject: String,
    pub(crate) email: String,
    pub(crate) epoch: u32,
    /// What the account knows this sign-in by. A repeat of the same first proof has the same.
    pub(crate) attempt: String,
    /// The proofs so far (RFC 8176).
    pub(crate) amr: Vec<String>,
    /// The provider that gave the first.
    pub(crate) provider: Option<String>,
    /// The mark of the passkey that gave one.
    pub(crate) passkey: Option<String>,
    /// The addresses and phones that codes were proved at.
    pub(crate) channels: Vec<String>,
    /// An identity to link once every step is passed.
    pub(crate) link: Option<Federated>,
    pub(crate) password: Password,
    /// They are further from the last sign-in than anybody could have travelled.
    pub(crate) is_far_away: bool,
    pub(crate) trusts_device: bool,
    /// The host's alert about this sign-in has been sent.
    pub(crate) was_alerted: bool,
    /// The digits that the browser which asked for their link is waiting for.
    pub(crate) code_for_there: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Password {
    /// This sign-in has no reason of its own to ask for one.
    Settled,
    /// The account is new, and may choose one.
    Offered,
    /// The one that was typed would not be accepted today.
    Weak,
    Set,
}

impl Person {
    pub(crate) fn new(subject: &str, profile: &Profile, attempt: String, amr: Option<&str>) -> Self {
        Self {
            subject: subject.into(),
            email: profile.email.clone(),
            epoch: profile.epoch,
            attempt,
            amr: amr.map(Into::into).into_iter().collect(),
            provider: None,
            passkey: None,
            channels: Vec::new(),
            link: None,
            password: Password::Settled,
            is_far_away: false,
            trusts_device: false,
            was_alerted: false,
            code_for_there: None,
        }
    }

    pub(crate) fn first_proof(&self) -> WayIn {
        match self.amr.first().map(String::as_str) {
            Some("pwd") => WayIn::Password,
            Some("fed") => WayIn::Provider,
            Some("hwk" | "swk") => WayIn::Passkey,
            _ => WayIn::Email,
        }
    }

    pub(crate) fn has_proof(&self, method: &str) -> bool {
        self.amr.iter().any(|own| own == method)
    }

    pub(crate) fn add_second_proof(&mut self, method: &str) {
        for method in [method, "mfa"] {
            if !self.has_proof(method) {
                self.amr.push(method.into());
            }
        }
    }

    /// The key by which the account knows a repeat of one of their steps.
    pub(crate) fn key_for(&self, step: &str) -> String {
        digest(format!("{} {step}", self.attempt).as_bytes())
    }
}
