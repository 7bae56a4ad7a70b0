//! An account's second factors and backup codes.

use super::{Factor, Method, Profile, Verdict, names};

pub(super) fn use_totp_step(profile: &mut Profile, step: u64) -> Verdict {
    let is_unused = step > profile.totp_step;
    profile.totp_step = profile.totp_step.max(step);
    Verdict::of(is_unused)
}

pub(super) fn use_backup_code(profile: &mut Profile, hash: &str) -> Verdict {
    Verdict::of(profile.backup_codes.extract_if(.., |own| own == hash).count() > 0)
}

pub(super) fn add(profile: &mut Profile, factor: &Factor, backup_codes: &[String], totp_step: u64) -> Verdict {
    let is_first = profile.factors.is_empty();
    profile.factors.retain(|own| own.method != factor.method);
    profile.factors.push(factor.clone());
    names::settle_phone(profile);
    (profile.totp_step, profile.epoch) = (profile.totp_step.max(totp_step), profile.epoch + 1);
    if is_first {
        profile.backup_codes = backup_codes.into();
    }
    if is_first { Verdict::New } else { Verdict::Done }
}

pub(super) fn remove(profile: &mut Profile, method: Method, may_be_last: bool) -> Verdict {
    if may_be_last || profile.factors.iter().any(|it| it.method != method) {
        remove_where(profile, |factor| factor.method == method)
    } else {
        Verdict::Refused
    }
}

pub(super) fn remove_where(profile: &mut Profile, goes: impl Fn(&Factor) -> bool) -> Verdict {
    if profile.factors.extract_if(.., |factor| goes(factor)).count() > 0 {
        profile.epoch += 1;
    }
    names::settle_phone(profile);
    if profile.factors.is_empty() {
        profile.backup_codes.clear();
    }
    Verdict::Done
}

pub(super) fn set_backup_codes(profile: &mut Profile, hashes: &[String]) -> Verdict {
    if !profile.factors.is_empty() {
        profile.backup_codes = hashes.into();
    }
    Verdict::of(!profile.factors.is_empty())
}
