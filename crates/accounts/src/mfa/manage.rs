//! Removes a factor or makes new backup codes, from a fresh session.

use postern_server::{Failure, audit::Kind, http::Response};
use serde_json::json;

use crate::{
    account::{Change, Op, Verdict},
    backup_codes,
    caller::Caller,
    changes,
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
    let Caller { subject, profile, .. } = caller;
    let method = visit.method()?.ok_or_else(|| mistake("There is no such method."))?;
    let may_be_last =
        !visit.policy().access.requires_mfa(profile, &visit.accounts.user_policy(subject, profile).await?);
    let complaint = "Two-step verification is required, so its last method cannot be removed.";
    apply(visit, caller, Op::RemoveFactor { method, may_be_last }, complaint).await?;
    Ok(visit.back_to_account(&json!({ "step": "done" })))
}

pub(super) async fn new_backup_codes(visit: &Visit<'_>, caller: &Caller) -> Result<Response, Failure> {
    let seed = visit.server.runtime().random();
    apply(visit, caller, Op::SetBackupCodes(backup_codes::hashes(&seed)), "Add a method first.").await?;
    let view = BackupCodes { backup_codes: backup_codes::from_seed(&seed), in_flow: false };
    Ok(screens::show(visit, &view, &Setting::default(), None))
}

async fn apply(visit: &Visit<'_>, caller: &Caller, op: Op, complaint: &'static str) -> Result<(), Failure> {
    let change = reported(visit, &caller.subject, &caller.profile.email, op);
    let is_done = changes::commit(visit, &caller.subject, change).await?.verdict == Verdict::Done;
    if is_done { Ok(()) } else { Err(mistake(complaint)) }
}
