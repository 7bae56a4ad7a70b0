//! Removes a factor or makes new backup codes, from a fresh session.

use postern_server::{
    Failure,
    audit::Kind,
    http::Response,
    secrets::{Random, digest},
};
use serde_json::json;

use crate::{
    account::{Change, Op, REPEAT_WINDOW, Verdict},
    backup_codes,
    caller::Caller,
    messages::{self, Notice},
    screens::{self, BackupCodes, Setting},
    visit::{Visit, mistake},
};

/// A change of factors, with its audit event and its mail.
pub(super) fn reported(visit: &Visit, subject: &str, email: &str, op: Op) -> Change {
    Change::from(op).then([visit.report(Kind::MfaChanged, subject)]).then(messages::notice(
        visit,
        email,
        Notice::MfaChanged,
    ))
}

pub(super) async fn remove(visit: &Visit<'_>, caller: &Caller) -> Result<Response, Failure> {
    let method = visit.method()?.ok_or_else(|| mistake("There is no such method."))?;
    let access = &visit.policy().access;
    let may_be_last = !access.requires_mfa(&caller.profile, &caller.policy);
    let op = Op::RemoveFactor { method, may_be_last, passkey_suffices: access.has_passkey(&caller.profile) };
    let complaint = "Two-step verification is required, so its last method cannot be removed.";
    apply(visit, caller, op, complaint).await?;
    Ok(visit.back_to_account(&json!({ "step": "done" })))
}

pub(super) async fn new_backup_codes(visit: &Visit<'_>, caller: &Caller) -> Result<Response, Failure> {
    let repeatable = if visit.is_from_account() { set_repeatably(visit, caller).await? } else { None };
    let seed = repeatable.unwrap_or_else(|| visit.server.runtime().random());
    if repeatable.is_none() {
        apply(visit, caller, Op::SetBackupCodes(backup_codes::hashes(&seed)), "Add a method first.").await?;
    }
    let view = BackupCodes { backup_codes: backup_codes::from_seed(&seed), in_flow: false };
    Ok(screens::show(visit, &view, &Setting::default(), None))
}

/// A reload must not void the codes that are being written down. So their seed comes from the session and the minute,
/// where a repeat finds it again. `None` if what the first try made has been used or replaced since.
async fn set_repeatably(visit: &Visit<'_>, caller: &Caller) -> Result<Option<Random>, Failure> {
    let (keys, minute) = (visit.server.secrets.current(), visit.server.now() / REPEAT_WINDOW);
    let seed = |minute| keys.derive_bytes("backup codes", format!("{} {minute}", caller.session.id).as_bytes());
    let op = Op::SetBackupCodes(backup_codes::hashes(&seed(minute)));
    let key = digest(format!("backup codes {}", caller.session.id).as_bytes());
    let change = reported(visit, &caller.subject, &caller.profile.email, op).once(key);
    let kept = caller.commit(visit, change).await?.profile.backup_codes;
    Ok((minute.saturating_sub(1)..=minute + 1).map(seed).find(|seed| backup_codes::hashes(seed) == kept))
}

async fn apply(visit: &Visit<'_>, caller: &Caller, op: Op, complaint: &'static str) -> Result<(), Failure> {
    let change = reported(visit, &caller.subject, &caller.profile.email, op);
    let is_done = caller.commit(visit, change).await?.verdict == Verdict::Done;
    if is_done { Ok(()) } else { Err(mistake(complaint)) }
}
