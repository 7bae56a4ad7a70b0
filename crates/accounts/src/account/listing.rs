//! What the list of users has of an account. Each change to that is sent to the list as a follow-up.

use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use super::{Profile, Standing};
use crate::address::mailbox_of;

/// Its JSON is a stored format.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Listing {
    pub subject: String,
    /// Listings may arrive in any order, and the highest stands.
    pub revision: Millis,
    /// `None` takes the account off the list.
    pub summary: Option<Summary>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    pub email: String,
    pub name: Option<String>,
    /// Those that are stored, or that its invitation will give. Being an admin is not among them.
    pub roles: Vec<String>,
    pub standing: Standing,
    pub created_at: Millis,
}

impl Summary {
    /// What the list is ordered and searched by.
    pub fn mailbox(&self) -> String {
        mailbox_of(&self.email)
    }
}

impl Profile {
    pub(crate) fn summary(&self) -> Option<Summary> {
        let promised = self.invite.iter().filter(|_| self.standing == Standing::Invited).flat_map(|it| &it.roles);
        (self.exists() && self.gave_way_to.is_none()).then(|| Summary {
            email: self.email.clone(),
            name: self.display_name().map(Into::into),
            roles: self.roles.iter().chain(promised.filter(|role| !self.roles.contains(role))).cloned().collect(),
            standing: self.standing,
            created_at: self.created_at,
        })
    }

    pub(crate) fn listing(&self, subject: &str) -> Listing {
        Listing { subject: subject.into(), revision: self.listed_at.unwrap_or_default(), summary: self.summary() }
    }

    /// The listing to send, if the list would show it otherwise than `before`.
    pub(super) fn relist(&mut self, before: &Self, subject: &str, now: Millis) -> Option<Listing> {
        if self.summary() == before.summary() {
            return None;
        }
        self.listed_at = Some(now.max(before.listed_at.unwrap_or_default() + 1));
        Some(self.listing(subject))
    }
}
