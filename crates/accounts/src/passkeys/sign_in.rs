//! A passkey as a sign-in's first proof, or as its second (WebAuthn §7.2).

use postern_server::{
    Failure,
    audit::Kind,
    http::{Cookie, Response},
    limits::HOUR,
};
use serde_json::json;

use super::{
    challenge::{self, Asker, Challenge, Purpose},
    credential, descriptors, stored,
};
use crate::{
    account::{Change, Method, Op, Passkey, PasskeyOp, Verdict, mark_of},
    carried,
    changes::{self, no_sign_in},
    screens,
    sign_in::{self, Goal, Owed, Person, SignIn, Stage, Step},
    steps, tail, under_way,
    visit::Visit,
    way_back,
    ways::WayIn,
    webauthn::{Ceremony, Credential, raw_signature},
};

/// Before a first proof they are the same for everybody, and name no credential.
pub(crate) async fn options(visit: &Visit<'_>) -> Result<Response, Failure> {
    visit.require_way(WayIn::Passkey)?;
    let options = |challenge: String, allowed: &[Passkey]| {
        Response::json(&json!({
            "challenge": challenge,
            "rpId": visit.policy().relying_party.id,
            "allowCredentials": descriptors(allowed),
            "userVerification": "preferred",
            "timeout": challenge::LIFETIME / 2,
        }))
    };
    if let Some(sign_in) = under_way::find(visit).await?.filter(takes_passkey) {
        let allowed = stored(visit, sign_in.subject().unwrap_or_default()).await?;
        return Ok(options(challenge::issue(visit, Purpose::SecondProof, &sign_in.derived("passkey")), &allowed));
    }
    let asker = asker(visit).unwrap_or_else(|| Asker(visit.server.runtime().random()));
    let challenge = challenge::issue(visit, Purpose::FirstProof, &holder(visit, &asker)?);
    Ok(visit.set_cookie(options(challenge, &[]), &asker, HOUR))
}

fn takes_passkey(sign_in: &SignIn) -> bool {
    matches!(sign_in.owed(), Some(Owed::SecondProof { methods, .. }) if methods.contains(&Method::Passkey))
}

fn asker(visit: &Visit) -> Option<Asker> {
    carried::held(visit, &visit.jar(Asker::NAME))
}

/// This browser, and the form in it that asked.
fn holder(visit: &Visit, Asker(secret): &Asker) -> Result<String, Failure> {
    Ok(format!("{secret:?} {}", under_way::name(visit)?.unwrap_or_default()))
}

pub(crate) async fn take(visit: &Visit<'_>) -> Result<Response, Failure> {
    visit.require_way(WayIn::Passkey)?;
    let (credential, waiting) = (credential(visit, Ceremony::Get), under_way::find(visit).await?);
    let is_second = match credential.as_ref().ok().and_then(|it| Challenge::answered_by(visit, it)) {
        Some(challenge) => challenge.purpose == Purpose::SecondProof,
        None => waiting.as_ref().is_some_and(takes_passkey),
    };
    if is_second {
        let prove = async |sign_in: &mut SignIn| second_proof(visit, sign_in, &credential?).await;
        return steps::take(visit, waiting.ok_or_else(no_sign_in)?, Step::SecondProof, prove).await;
    }
    let outcome = async { first_proof(visit, &credential?).await }.await;
    screens::or_start_again(visit, sign_in::Purpose::SignIn, outcome)
}

async fn first_proof(visit: &Visit<'_>, credential: &Credential) -> Result<Response, Failure> {
    let holder = holder(visit, &asker(visit).ok_or_else(challenge::not_ours)?)?;
    let challenge = Challenge::require(visit, credential, Purpose::FirstProof, &holder)?;
    // The same answer in the same browser is the same sign-in, whether or not the caller names it.
    let seed = format!("{holder} {}", challenge.id());
    let sign_in = under_way::begin(visit, "passkey", way_back::read(visit)?, Goal::SignIn)?.seeded(&seed);
    if let Some(begun) = under_way::all(visit).into_iter().find(|it| it.id() == sign_in.id() && it.subject().is_some())
    {
        return steps::take_up(visit, begun).await;
    }
    visit.count_start().await?;
    let subject = credential.user_handle.as_deref().and_then(subject_in).ok_or_else(unknown)?;
    let (passkey, attempt) = (verified(visit, subject, credential, &challenge).await?, sign_in.derived("attempt"));
    let used = changes::commit(visit, subject, Change::from(using(credential, false)).once(attempt.clone())).await?;
    require_used(used.verdict)?;
    // A repeat is answered from its receipt, even if the passkey has been removed since it was read.
    if !used.profile.passkeys.contains(&mark_of(&passkey.id)) {
        return Err(unknown());
    }
    let mut person = Person::new(subject, &used.profile, attempt, Some(amr(&passkey)));
    person.amr.push("user".into());
    person.amr.extend((credential.data.has_verified_user && passkey.verifies_user).then(|| "mfa".into()));
    person.passkey = Some(mark_of(&passkey.id));
    steps::run(visit, sign_in, async |it| tail::enter(visit, it, person, &used.profile).await).await
}

async fn second_proof(visit: &Visit<'_>, sign_in: &mut SignIn, credential: &Credential) -> Result<Response, Failure> {
    let challenge = Challenge::require(visit, credential, Purpose::SecondProof, &sign_in.derived("passkey"))?;
    let Stage::Proved(Person { subject, .. }, _) = sign_in.stage.clone() else { return Err(no_sign_in()) };
    if !takes_passkey(sign_in) || credential.user_handle.as_ref().is_some_and(|handle| handle != subject.as_bytes()) {
        return Err(unknown());
    }
    let passkey = verified(visit, &subject, credential, &challenge).await?;
    let change = Change::from(using(credential, credential.data.has_verified_user))
        .then([visit.report(Kind::MfaPassed, &subject)]);
    require_used(changes::commit_in(visit, sign_in, &challenge.id(), change).await?.verdict)?;
    let person = changes::person(sign_in)?;
    person.add_second_proof(amr(&passkey));
    (person.passkey, person.trusts_device) = (Some(mark_of(&passkey.id)), visit.params.flag("trust_device"));
    tail::advance(visit, sign_in).await
}

/// A user handle is the account's subject, which says nothing of the person.
fn subject_in(handle: &[u8]) -> Option<&str> {
    let is_plain = handle.len() <= 64 && handle.iter().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(b));
    str::from_utf8(handle).ok().filter(|text| is_plain && text.starts_with("usr_"))
}

/// The same for no account, no such passkey and a wrong signature.
fn unknown() -> Failure {
    Failure::invalid_grant("That passkey is not known here. It may have been removed. Sign in another way.")
}

async fn verified(
    visit: &Visit<'_>,
    subject: &str,
    credential: &Credential,
    challenge: &Challenge,
) -> Result<Passkey, Failure> {
    let passkey = stored(visit, subject).await?.into_iter().find(|it| it.id == credential.id).ok_or_else(unknown)?;
    let key = visit.server.public_key(&passkey.key).await.ok_or_else(unknown)?;
    let signature = raw_signature(&passkey.key, &credential.signature).unwrap_or_default();
    // Whether a credential can be synced is settled when it is made.
    if !key.verify(&credential.signed, &signature).await.unwrap_or(false)
        || credential.data.may_sync != passkey.may_sync
    {
        return Err(unknown());
    }
    challenge.spend(visit, credential).await?;
    Ok(passkey)
}

fn using(Credential { id, data, .. }: &Credential, verifies_user: bool) -> Op {
    Op::Passkey(PasskeyOp::Use { id: id.clone(), counter: data.counter, is_synced: data.is_synced, verifies_user })
}

fn require_used(verdict: Verdict) -> Result<(), Failure> {
    let copied = || {
        Failure::invalid_grant("That passkey's counter has not risen, so it may have been copied. Sign in another way.")
    };
    if verdict.is_done() { Ok(()) } else { Err(copied()) }
}

/// RFC 8176. A key that can be synced is held by software.
fn amr(passkey: &Passkey) -> &'static str {
    if passkey.may_sync { "swk" } else { Method::Passkey.amr() }
}
