//! An account's passkeys. They have a table of their own, and the profile has the mark of each.

use postern_server::{jwt::Jwk, secrets::digest};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use super::{Profile, Session, Verdict, names};

pub(crate) const MOST_PASSKEYS: usize = 20;

/// A credential record (WebAuthn §4). Its JSON is a stored format.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Passkey {
    /// The credential's id, in base64url.
    pub id: String,
    pub(crate) key: Jwk,
    pub(crate) name: String,
    pub(crate) counter: u32,
    /// Whether its word that it verified the user counts (`uvInitialized`).
    pub(crate) verifies_user: bool,
    pub(crate) may_sync: bool,
    pub(crate) is_synced: bool,
    pub(crate) transports: Vec<String>,
    pub(crate) added_at: Millis,
    pub(crate) used_at: Option<Millis>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum PasskeyOp {
    List,
    /// Its key in the directory has to be reserved, and the session alive.
    Add {
        passkey: Box<Passkey>,
        session: String,
    },
    Use {
        id: String,
        counter: u32,
        is_synced: bool,
        /// It has verified the user in a sign-in that had another proof too.
        verifies_user: bool,
    },
    Rename {
        id: String,
        name: String,
    },
    /// It ends the sessions that it opened, but for `keep`.
    Remove {
        id: String,
        may_be_last: bool,
        keep: String,
    },
}

/// An id may be a kilobyte long. This is also its key in the directory.
pub(crate) fn mark_of(id: &str) -> String {
    format!("passkey {}", digest(id.as_bytes()))
}

pub(super) fn run(
    op: &PasskeyOp,
    profile: &mut Profile,
    sessions: &mut Vec<Session>,
    all: &mut Vec<Passkey>,
    now: Millis,
) -> Verdict {
    match op {
        PasskeyOp::List => Verdict::Done,
        PasskeyOp::Add { session, .. } if sessions.iter().all(|own| own.id != *session) => Verdict::Stale,
        PasskeyOp::Add { passkey, .. } if all.iter().any(|own| own.id == passkey.id) => Verdict::Already,
        PasskeyOp::Add { passkey, .. } => {
            let mark = mark_of(&passkey.id);
            if all.len() >= MOST_PASSKEYS || !names::take(profile, &mark) {
                return Verdict::Refused;
            }
            profile.passkeys.push(mark);
            all.push((**passkey).clone());
            Verdict::Done
        }
        PasskeyOp::Use { id, counter, is_synced, verifies_user } => {
            // A counter that has not risen may be a copy's (§7.2). Most synced passkeys have none.
            let has_risen = |own: &&mut Passkey| *counter > own.counter || (*counter, own.counter) == (0, 0);
            let Some(own) = find(all, id).filter(has_risen) else { return Verdict::Refused };
            (own.counter, own.is_synced, own.used_at) = (*counter, *is_synced, Some(now));
            own.verifies_user |= verifies_user;
            Verdict::Done
        }
        PasskeyOp::Rename { id, name } => Verdict::of(find(all, id).map(|own| own.name.clone_from(name)).is_some()),
        PasskeyOp::Remove { id, .. } if find(all, id).is_none() => Verdict::Already,
        PasskeyOp::Remove { may_be_last: false, .. } if all.len() == 1 && profile.factors.is_empty() => {
            Verdict::Refused
        }
        PasskeyOp::Remove { id, keep, .. } => {
            let mark = mark_of(id);
            profile.passkeys.retain(|own| *own != mark);
            profile.epoch += 1;
            sessions.retain(|session| session.passkey.as_ref() != Some(&mark) || session.id == *keep);
            Verdict::Done
        }
    }
}

fn find<'a>(all: &'a mut [Passkey], id: &str) -> Option<&'a mut Passkey> {
    all.iter_mut().find(|own| own.id == id)
}

/// They go from the table with the change that clears their marks.
pub(super) fn remove_all(profile: &mut Profile) {
    profile.epoch += u32::from(!std::mem::take(&mut profile.passkeys).is_empty());
}
