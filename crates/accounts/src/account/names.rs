//! How an account takes a username, a phone or a new address.
//!
//! It reserves the name, then claims it in the directory, and then takes it. Whoever meets the entry in between finds
//! the reservation behind it and leaves it alone, so two accounts cannot both come away with the name.

use postern_server::limits::MINUTE;
use postern_wire::Millis;

use super::{Method, Profile, Session, Verdict};
use crate::{address, names};

const RESERVED_FOR: Millis = MINUTE;

pub(super) fn reserve(profile: &mut Profile, key: &str, now: Millis) -> Verdict {
    profile.reserved.retain(|(own, _)| own != key);
    profile.reserved.push((key.into(), now + RESERVED_FOR));
    Verdict::Done
}

/// Spends the reservation. False if it has run out, as the entry may be another's by now.
pub(super) fn take(profile: &mut Profile, key: &str) -> bool {
    profile.reserved.extract_if(.., |(own, _)| own == key).count() > 0 || profile.keys().iter().any(|own| own == key)
}

pub(super) fn set_username(profile: &mut Profile, username: Option<&String>) -> Verdict {
    if username.is_some_and(|name| !take(profile, &names::key_of(name))) {
        return Verdict::Refused;
    }
    let is_same = profile.username.as_ref() == username;
    profile.username = username.cloned();
    if is_same { Verdict::Already } else { Verdict::Done }
}

/// Makes the number of the SMS factor a login name if it is reserved, and lets go of any other.
pub(super) fn settle_phone(profile: &mut Profile) {
    let number = profile.factor(Method::Sms).map(String::from);
    profile.phone = number.filter(|number| take(profile, &names::key_of(number)));
}

/// It ends the sign-ins under way, which may rest on the old mailbox. A second step at that mailbox moves with it.
pub(super) fn set_email(profile: &mut Profile, sessions: &[Session], email: &str, session: &str) -> Verdict {
    if sessions.iter().all(|own| own.id != session) {
        return Verdict::Stale;
    }
    if !take(profile, &address::key_of(email)) {
        return Verdict::Refused;
    }
    let old = address::mailbox_of(&std::mem::replace(&mut profile.email, email.into()));
    for factor in profile.factors.iter_mut().filter(|it| address::mailbox_of(&it.value) == old) {
        factor.value = email.into();
    }
    (profile.invite, profile.epoch) = (None, profile.epoch + 1);
    Verdict::Done
}
