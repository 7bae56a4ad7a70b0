//! Adding a passkey (WebAuthn §7.1), and listing, renaming and removing them.

use postern_server::{Failure, Unavailable, audit::Kind, http::Response};
use postern_wire::{base64url, text::printable};
use serde_json::json;

use super::{
    challenge::{self, Challenge, Purpose},
    credential, descriptors, stored,
};
use crate::{
    account::{Change, MOST_PASSKEYS, Op, Passkey, PasskeyOp, Verdict, mark_of},
    caller::{self, Caller},
    changes, directory,
    messages::{self, Notice},
    overview::PasskeyEntry,
    user_agent,
    visit::{Visit, mistake},
    ways::WayIn,
    webauthn::{ALGORITHMS, Ceremony},
};

fn too_many() -> Failure {
    mistake(format!("An account can have {MOST_PASSKEYS} passkeys. Remove one first."))
}

fn no_such_passkey() -> Failure {
    mistake("There is no such passkey.").with_status(404)
}

async fn adder(visit: &Visit<'_>) -> Result<Caller, Failure> {
    visit.require_way(WayIn::Passkey)?;
    caller::mfa_changer(visit).await
}

pub(crate) async fn options(visit: &Visit<'_>) -> Result<Response, Failure> {
    let Caller { subject, profile, session, .. } = adder(visit).await?;
    if profile.passkeys.len() >= MOST_PASSKEYS {
        return Err(too_many());
    }
    Ok(Response::json(&json!({
        "challenge": challenge::issue(visit, Purpose::Adding, &session.id),
        "rp": { "id": visit.policy().relying_party.id, "name": visit.server.settings.brand.service_name },
        "user": { "id": base64url(subject.as_bytes()), "name": profile.email, "displayName": profile.email },
        "pubKeyCredParams": ALGORITHMS.map(|alg| json!({ "type": "public-key", "alg": alg })),
        "excludeCredentials": descriptors(&stored(visit, &subject).await?),
        // One that cannot be discovered still serves as a second proof.
        "authenticatorSelection": { "residentKey": "preferred", "userVerification": "preferred" },
        "attestation": "none",
        "timeout": challenge::LIFETIME / 2,
    })))
}

fn name(visit: &Visit) -> Result<Option<String>, Failure> {
    Ok(Some(printable(visit.text("name")?, 64).trim().to_owned()).filter(|name| !name.is_empty()))
}

pub(crate) async fn add(visit: &Visit<'_>) -> Result<Response, Failure> {
    let Caller { subject, profile, session, .. } = adder(visit).await?;
    let is_full = profile.passkeys.len() >= MOST_PASSKEYS;
    let credential =
        credential(visit, Ceremony::Create).map_err(|failure| if is_full { too_many() } else { failure })?;
    let challenge = Challenge::require(visit, &credential, Purpose::Adding, &session.id)?;
    let (_, key) = credential.data.created.clone().unwrap_or_default();
    if visit.server.public_key(&key).await.is_none() {
        return Err(mistake("The passkey's key is not one for ES256, Ed25519 or RS256."));
    }
    // Each one is a mail and some rows, and a removal ends the sign-ins under way.
    visit
        .generous_lockout("passkeys_added", "Too many passkeys were added.", 8)
        .count(visit.server, visit.request, &subject)
        .await?;
    challenge.spend(visit, &credential).await?;
    if !directory::reserve(visit, &subject, &mark_of(&credential.id)).await? {
        return Err(mistake("That passkey belongs to another account.").with_status(409));
    }
    let by_default = || user_agent::describe(visit.server.theme(visit.request), visit.request.user_agent().as_deref());
    let passkey = Passkey {
        id: credential.id.clone(),
        name: name(visit)?.unwrap_or_else(by_default),
        counter: credential.data.counter,
        verifies_user: credential.data.has_verified_user,
        may_sync: credential.data.may_sync,
        is_synced: credential.data.is_synced,
        transports: credential.transports,
        added_at: visit.server.now(),
        used_at: None,
        key: key.clone(),
    };
    let notice = messages::notice(visit, &profile.email, Notice::PasskeyAdded);
    let add = Op::Passkey(PasskeyOp::Add { passkey: passkey.into(), session: session.id });
    let added = changes::commit(
        visit,
        &subject,
        Change::from(add).then([visit.report(Kind::PasskeyAdded, &subject)]).then(notice),
    )
    .await?;
    match added.passkeys.iter().find(|it| it.id == credential.id) {
        _ if added.verdict == Verdict::Stale => Err(caller::not_signed_in()),
        Some(own) if own.key == key => Ok(visit.back_to_account(&PasskeyEntry::of(own))),
        Some(_) => Err(mistake("This device has a passkey for your account already.").with_status(409)),
        None if added.passkeys.len() >= MOST_PASSKEYS => Err(too_many()),
        None => Err(Unavailable("A passkey could not be stored.".into()).into()),
    }
}

pub(crate) async fn list(visit: &Visit<'_>) -> Result<Response, Failure> {
    let passkeys = stored(visit, &caller::person(visit).await?.subject).await?;
    Ok(Response::json(&json!({ "passkeys": PasskeyEntry::all(&passkeys) })))
}

pub(crate) async fn rename(visit: &Visit<'_>, id: &str) -> Result<Response, Failure> {
    let subject = caller::person(visit).await?.subject;
    let name = name(visit)?.ok_or_else(|| mistake("Enter a name."))?;
    let renamed = changes::commit(visit, &subject, Op::Passkey(PasskeyOp::Rename { id: id.into(), name })).await?;
    let passkey = renamed.passkeys.iter().find(|it| it.id == id).ok_or_else(no_such_passkey)?;
    Ok(visit.back_to_account(&PasskeyEntry::of(passkey)))
}

pub(crate) async fn remove(visit: &Visit<'_>, id: &str) -> Result<Response, Failure> {
    let (caller, access) = (caller::mfa_changer(visit).await?, &visit.policy().access);
    let Caller { subject, profile, session, policy } = &caller;
    let may_be_last = !(access.has_passkey(profile) && access.requires_mfa(profile, policy));
    let change = Change::from(Op::Passkey(PasskeyOp::Remove { id: id.into(), may_be_last, keep: session.id.clone() }))
        .then([visit.report(Kind::PasskeyRemoved, subject)])
        .then(messages::notice(visit, &profile.email, Notice::PasskeyRemoved));
    // One that is there must go, even if it was removed and added again within the minute.
    let step = if profile.passkeys.contains(&mark_of(id)) { profile.epoch } else { profile.epoch.saturating_sub(1) };
    match caller.commit(visit, change.once(format!("{} {step}", mark_of(id)))).await?.verdict {
        Verdict::Refused => Err(mistake("Two-step verification is required, so its last method cannot be removed.")),
        Verdict::Already => Err(no_such_passkey()),
        _ => Ok(visit.back_to_account(&json!({ "step": "done" }))),
    }
}
