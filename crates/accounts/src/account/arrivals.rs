//! Accounts that come whole: from a backup, or from another system. Neither ever changes one that is there.

use postern_server::limits::HOUR;
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use super::{Passkey, Profile, Standing, Summary, Verdict};

/// Long enough to finish an import, and to repeat it.
const KEPT_AFTER_GIVING_WAY: Millis = 24 * HOUR;

/// An account with its credentials, and without its sessions. Its JSON is a stored format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Backup {
    pub(crate) profile: Profile,
    passkeys: Vec<Passkey>,
}

impl Backup {
    /// `None` for what is no account, or no longer one.
    pub fn of(profile: Profile, passkeys: Vec<Passkey>, now: Millis) -> Option<(Summary, Self)> {
        let summary = profile.summary().filter(|_| profile.is_made(now))?;
        let (reserved, receipts, spent_flows, listed_at) = Default::default();
        Some((summary, Self { profile: Profile { reserved, receipts, spent_flows, listed_at, ..profile }, passkeys }))
    }

    /// The providers that it is linked to.
    pub fn links(&self) -> Vec<String> {
        self.profile.identities.iter().map(|identity| identity.provider.clone()).collect()
    }

    /// How many entries it has in the directory.
    pub fn entries(&self) -> usize {
        self.profile.keys().len()
    }
}

impl Profile {
    /// Whether it has ended all its sign-ins since `other` gave way to it, which ends those of `other` too.
    pub(crate) fn has_ended_sign_ins_of(&self, other: &Self) -> bool {
        other.gave_way_to.as_ref().is_some_and(|(_, until)| self.ended_at + KEPT_AFTER_GIVING_WAY >= *until)
    }

    /// When it last ended all its sign-ins.
    #[doc(hidden)]
    pub fn ended_at(&self) -> Millis {
        self.ended_at
    }
}

/// A row of another system's users.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct MovedIn {
    pub(crate) email: String,
    pub(crate) name: Option<String>,
    pub(crate) roles: Vec<String>,
    /// As [`foreign_hash`](super::foreign_hash) gives it.
    pub(crate) password: Option<String>,
    /// The admin vouches that the other system had proved the address.
    pub(crate) is_verified: bool,
}

pub(super) fn move_in(profile: &mut Profile, row: &MovedIn, now: Millis) -> Verdict {
    *profile = Profile {
        email: row.email.clone(),
        name: row.name.clone(),
        roles: row.roles.clone(),
        password: row.password.clone(),
        created_at: now,
        is_moved_in: true,
        is_password_unproved: row.password.is_some(),
        is_vouched_for: row.is_verified,
        ..Profile::default()
    };
    Verdict::New
}

pub(super) fn restore(profile: &mut Profile, table: &mut Vec<Passkey>, backup: &Backup) -> Verdict {
    profile.clone_from(&backup.profile);
    table.clone_from(&backup.passkeys);
    Verdict::New
}

pub(super) fn give_way(profile: &mut Profile, heir: &str, now: Millis) -> Verdict {
    if profile.standing != Standing::Active {
        return Verdict::Refused;
    }
    profile.gave_way_to.get_or_insert_with(|| (heir.into(), now + KEPT_AFTER_GIVING_WAY));
    Verdict::Done
}
