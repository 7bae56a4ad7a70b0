//! What is kept about one user.

use postern_server::basis::Remembered;
use postern_wire::Millis;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Consent, Factor, Federated, Invite, Method};
use crate::{
    address,
    names::{self, LoginName},
};

const MOST_CONSENTS: usize = 200;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Profile {
    /// Its subject, which an object does not know when its alarm rings. Accounts that have not changed lately lack it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) id: Option<String>,
    pub(crate) email: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) username: Option<String>,
    /// The number of its SMS factor, once that is its login name too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) phone: Option<String>,
    /// What its owner would like to be called.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<String>,
    /// Oldest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) remembered: Vec<Remembered>,
    /// The last few clients whose consent was withdrawn, each by a hash and under a rising number.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) withdrawn: Vec<(String, u32)>,
    /// The marks of its passkeys.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) passkeys: Vec<String>,
    /// Keys of the directory that it is about to take, each until a time.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) reserved: Vec<(String, Millis)>,
    /// What the host gave it when it was made.
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub(crate) claims: Map<String, Value>,
    pub(crate) created_at: Millis,
    pub(crate) standing: Standing,
    pub(crate) roles: Vec<String>,
    pub(crate) invite: Option<Invite>,
    /// In PHC form.
    pub(crate) password: Option<String>,
    pub(crate) must_change_password: bool,
    /// At most one of each method.
    pub(crate) factors: Vec<Factor>,
    /// Hashes.
    pub(crate) backup_codes: Vec<String>,
    pub(crate) totp_step: u64,
    pub(crate) identities: Vec<Federated>,
    pub(crate) consents: Vec<Consent>,
    /// The hashes of the last browsers to sign in, newest last.
    pub(crate) devices: Vec<String>,
    pub(crate) last_seen: Option<Sighting>,
    /// Rises with each change of credentials, which ends the sign-ins under way and the trust in devices.
    pub(crate) epoch: u32,
    /// Nothing that was approved before this buys a grant.
    pub(crate) ended_at: Millis,
    /// Sign-ins that have finished, each until its cookie expires, so that none is replayed.
    pub(crate) spent_flows: Vec<(String, Millis)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) receipts: Vec<Receipt>,
    /// That of its last [`Listing`](super::Listing).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) listed_at: Option<Millis>,
    /// An admin brought it from another system.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_moved_in: bool,
    /// Its password came with it, and nothing has shown yet that whoever chose that has the mailbox.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_password_unproved: bool,
    /// The admin who moved it in said that the other system had proved the address.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_vouched_for: bool,
    /// Its admin has restored an earlier account of the same address. It is good for `/admin` alone, until this time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) gave_way_to: Option<(String, Millis)>,
}

/// A change that was made a moment ago, so that a repeat of it is known as one.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Receipt {
    pub(crate) key: String,
    /// The sign-in that made it.
    pub(crate) flow: Option<String>,
    pub(crate) at: Millis,
    pub(crate) was_new: bool,
    /// The account's epoch before and after.
    pub(crate) epochs: (u32, u32),
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Standing {
    #[default]
    Active,
    Invited,
    Disabled,
    Deleted,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sighting {
    pub(crate) position: (f64, f64),
    pub(crate) at: Millis,
}

impl Profile {
    /// Whether something that was approved at this time may still become a grant.
    pub fn honours_approval(&self, at: Millis) -> bool {
        self.standing == Standing::Active && self.ended_at < at
    }

    /// False for the stand-in of an account that is not there, and for what a deleted one leaves.
    pub(crate) fn exists(&self) -> bool {
        !self.email.is_empty()
    }

    /// Its keys in the directory.
    pub(crate) fn keys(&self) -> Vec<String> {
        if self.gave_way_to.is_some() {
            return Vec::new();
        }
        let address = self.exists().then(|| address::key_of(&self.email));
        let names = self.username.iter().chain(&self.phone).map(|name| names::key_of(name));
        let others = self
            .identities
            .iter()
            .map(|it| &it.key)
            .chain(&self.passkeys)
            .chain(self.reserved.iter().map(|(key, _)| key));
        address.into_iter().chain(names).chain(others.cloned()).collect()
    }

    /// The directory may lead here by a name that the account has given up, or has not taken yet.
    pub(crate) fn goes_by(&self, name: &LoginName) -> bool {
        match name {
            LoginName::Address(address) => address.is(&self.email),
            LoginName::Username(name) => self.username.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(name)),
            LoginName::Phone(number) => self.phone.as_ref() == Some(number),
        }
    }

    pub(crate) fn has_identity(&self, key: &str) -> bool {
        self.identities.iter().any(|own| own.key == key)
    }

    /// Voids what was approved until now. The time always moves, so that it can tell one ending from the next.
    pub(super) fn end_approvals(&mut self, now: Millis) {
        self.ended_at = now.max(self.ended_at + 1);
        self.remembered.clear();
    }

    /// The owner's own word, or else the host's, or a provider's.
    pub(crate) fn display_name(&self) -> Option<&str> {
        let given = self.claims.get("name").and_then(Value::as_str);
        self.name.as_deref().or(given).or_else(|| self.identities.iter().find_map(|it| it.name.as_deref()))
    }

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

    pub(crate) fn factor(&self, method: Method) -> Option<&str> {
        self.factors.iter().find(|factor| factor.method == method).map(|factor| factor.value.as_str())
    }
}
