//! Setting an account's password, and what that ends.

use postern_wire::Millis;

use super::{EndGrants, Federated, Profile, Secret, Session, Verdict, passkeys};
use crate::address::mailbox_of;

/// With no session to `keep` it is a step of a sign-in, which asks for a password other than the present one.
pub(super) fn set(
    profile: &mut Profile,
    sessions: &mut Vec<Session>,
    password: &Secret,
    keep: Option<&String>,
) -> Verdict {
    let verdict = replace(profile, password, profile.must_change_password || keep.is_none());
    if verdict == Verdict::Done {
        sessions.retain(|session| Some(&session.id) == keep);
    }
    verdict
}

pub(super) fn recover(
    profile: &mut Profile,
    sessions: &mut Vec<Session>,
    password: &Secret,
    ends: &mut EndGrants,
    now: Millis,
) -> Verdict {
    let verdict = replace(profile, password, profile.must_change_password);
    if verdict == Verdict::Done {
        shut_out(profile, sessions, ends, now);
    }
    verdict
}

/// A password that an intruder set would otherwise work once passwords are switched on again.
pub(super) fn recover_without(
    profile: &mut Profile,
    sessions: &mut Vec<Session>,
    needs_identity: bool,
    ends: &mut EndGrants,
    now: Millis,
) -> Verdict {
    // Only an identity with the account's address can be linked again. The one that made the account is no intruder's.
    let is_irreplaceable = |it: &&Federated| {
        it.linked_at == Some(profile.created_at) && mailbox_of(&it.label) != mailbox_of(&profile.email)
    };
    let kept = profile.identities.iter().find(is_irreplaceable).filter(|_| needs_identity).cloned();
    (profile.password, profile.must_change_password, profile.epoch) = (None, false, profile.epoch + 1);
    shut_out(profile, sessions, ends, now);
    profile.identities.extend(kept);
    Verdict::Done
}

fn shut_out(profile: &mut Profile, sessions: &mut Vec<Session>, ends: &mut EndGrants, now: Millis) {
    // An intruder may have linked one. The owner's own is linked again at its next use.
    profile.identities.clear();
    passkeys::remove_all(profile);
    profile.end_approvals(now);
    sessions.clear();
    *ends = EndGrants::AllBut(None);
}

fn replace(profile: &mut Profile, password: &Secret, must_differ: bool) -> Verdict {
    let is_unchanged = must_differ && profile.password.is_some() && password.check(&mut profile.password);
    let Some(hash) = password.hash().filter(|_| !is_unchanged) else { return Verdict::Refused };
    (profile.password, profile.must_change_password, profile.epoch) = (Some(hash), false, profile.epoch + 1);
    profile.is_password_unproved = false;
    Verdict::Done
}
