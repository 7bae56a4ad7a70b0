//! Commits a change to an account, and gives what it recorded its first try.

use postern_server::{Failure, Unavailable, follow_ups::Home};

use crate::{
    account::{Change, Changed, Consent, Guard, Op, Profile, Verdict},
    sign_in::{Person, SignIn, Stage},
    visit::{Visit, refusal},
};

pub(crate) async fn read(visit: &Visit<'_>, subject: &str) -> Result<Profile, Unavailable> {
    Ok(commit(visit, subject, Op::Read).await?.profile)
}

/// A follow-up that fails is left to the alarm: the change stands.
pub(crate) async fn commit(
    visit: &Visit<'_>,
    subject: &str,
    change: impl Into<Change>,
) -> Result<Changed, Unavailable> {
    Ok(commit_and_tell(visit, subject, change.into()).await?.0)
}

/// The same, and says whether each prompt follow-up was done.
pub(crate) async fn commit_and_tell(
    visit: &Visit<'_>,
    subject: &str,
    change: Change,
) -> Result<(Changed, bool), Unavailable> {
    let changed = visit.accounts.store.change(subject, Change { subject: Some(subject.into()), ..change }).await?;
    let followed = visit.server.follow_up(Home::Account(subject.into()), &changed.follow_ups, visit.accounts).await;
    Ok((changed, followed.inspect_err(|Unavailable(cause)| visit.server.runtime().warn(cause)).is_ok()))
}

pub(crate) fn person(sign_in: &mut SignIn) -> Result<&mut Person, Failure> {
    if let Stage::Proved(person, _) = &mut sign_in.stage { Ok(person) } else { Err(no_sign_in()) }
}

pub(crate) fn no_sign_in() -> Failure {
    Failure::invalid_grant("This sign-in has expired, or is finished. Start again.")
}

pub(crate) async fn read_in(visit: &Visit<'_>, sign_in: &mut SignIn) -> Result<Profile, Failure> {
    Ok(guarded(visit, sign_in, Op::Read.into()).await?.profile)
}

/// Takes a step of a sign-in. `step` tells it from the others, so that a repeat of it changes nothing.
pub(crate) async fn commit_in(
    visit: &Visit<'_>,
    sign_in: &mut SignIn,
    step: &str,
    change: impl Into<Change>,
) -> Result<Changed, Failure> {
    let change = change.into().once(person(sign_in)?.key_for(step));
    guarded(visit, sign_in, change).await
}

/// Records that the person agreed to be sent codes at an address or a phone, unless they have before.
pub(crate) async fn record_disclosure(
    visit: &Visit<'_>,
    sign_in: &mut SignIn,
    profile: &Profile,
    to: &str,
) -> Result<(), Failure> {
    let disclosure = Consent::to_codes_at(to, visit.server.now());
    if profile.answer_to(&disclosure.id, &disclosure.version) != Some(true) {
        commit_in(visit, sign_in, "disclosure", Op::Record(vec![disclosure])).await?;
    }
    Ok(())
}

/// Fails if the sign-in has finished, or the account's credentials have changed under it.
async fn guarded(visit: &Visit<'_>, sign_in: &mut SignIn, change: Change) -> Result<Changed, Failure> {
    let (expires_at, person) = (sign_in.expires_at, person(sign_in)?);
    let guard = Some(Guard { flow: person.attempt.clone(), expires_at, epoch: person.epoch });
    let changed = commit(visit, &person.subject, Change { guard, ..change }).await?;
    match changed.verdict {
        Verdict::Stale if changed.profile.has_finished(&person.attempt) => Err(no_sign_in().with_status(403)),
        Verdict::Stale => {
            Err(refusal("This sign-in can no longer be finished, or the account is closed. Start again."))
        }
        _ => {
            person.epoch = changed.profile.epoch;
            Ok(changed)
        }
    }
}
