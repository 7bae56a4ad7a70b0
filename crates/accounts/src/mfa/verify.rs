//! Takes the second proof of a sign-in.

use postern_server::{
    Failure,
    audit::Kind,
    http::Response,
    limits::{HOUR, Limit},
};

use super::totp;
use crate::{
    account::{Change, Method, Op, Profile, Verdict},
    backup_codes, challenge,
    changes::{self, no_sign_in},
    passwords::{self, Guesser},
    screens,
    sign_in::{Challenge, Goal, Owed, Person, SignIn},
    tail,
    visit::{Visit, mistake},
    ways::WayIn,
};

/// The method that the request is about, and the code that was sent for it.
fn chosen(visit: &Visit, sign_in: &SignIn) -> Result<(Method, Option<Challenge>), Failure> {
    let Some(Owed::SecondProof { methods, sent }) = sign_in.owed() else { return Err(no_sign_in()) };
    let method = visit.method()?.or(sent.as_ref().map(|(method, _)| *method)).or(methods.first().copied());
    let method = method.filter(|method| methods.contains(method)).ok_or_else(|| mistake("There is no such method."))?;
    Ok((method, sent.clone().filter(|(own, _)| *own == method).map(|(_, challenge)| challenge)))
}

pub(super) async fn send(visit: &Visit<'_>, sign_in: &mut SignIn) -> Result<Response, Failure> {
    let (method, last) = chosen(visit, sign_in)?;
    let Some(Owed::SecondProof { methods, .. }) = sign_in.owed().cloned().filter(|_| method.is_sent()) else {
        return Err(mistake("There is no such method."));
    };
    let profile = changes::read_in(visit, sign_in).await?;
    let to = profile.factor(method).unwrap_or(&profile.email);
    if let Some(sent) = challenge::send_to_person(visit, sign_in, last.as_ref(), "mfa", to).await? {
        sign_in.ask_for(Owed::SecondProof { methods, sent: Some((method, sent.challenge)) });
        sent.delivery?;
    }
    Ok(screens::present(visit, sign_in, None))
}

/// Wrong tries count against the account, whatever the method and however often the first proof is given again.
pub(super) async fn take(visit: &Visit<'_>, sign_in: &mut SignIn) -> Result<Response, Failure> {
    let ((method, sent), person) = (chosen(visit, sign_in)?, changes::person(sign_in)?.clone());
    // Recovery has a count of its own, so that somebody who has the password cannot keep the owner from changing it.
    let counted = format!("{} {}", person.subject, sign_in.goal == Goal::Recover);
    let limits = limits(visit, method);
    limits.iter().try_for_each(|limit| limit.refuse_if_known(visit.server, &counted))?;
    let profile = changes::read_in(visit, sign_in).await?;
    match method {
        Method::Password => visit.require_way(WayIn::Password)?,
        Method::Passkey => return Err(mistake("Use your passkey.")),
        _ => {}
    }
    let judged = judge(visit, sign_in, &person, &profile, method, sent).await;
    for limit in &limits {
        limit.pass(visit.server, visit.request, &counted, judged.as_ref().is_err_and(|it| it.status() == 400)).await?;
    }
    let (step, spend) = judged?;
    let spend = Change::from(spend).then([visit.report(Kind::MfaPassed, &person.subject)]);
    if changes::commit_in(visit, sign_in, &step, spend).await?.verdict != Verdict::Done {
        return Err(Failure::invalid_grant("That code has been used. Use the next one."));
    }
    let person = changes::person(sign_in)?;
    person.add_second_proof(method.amr());
    person.trusts_device = visit.params.flag("trust_device");
    tail::advance(visit, sign_in).await
}

/// Six digits could be guessed in time at the pace of the lockout alone, so they are also capped by the day.
fn limits(visit: &Visit, method: Method) -> Vec<Limit> {
    let lockout = visit.lockout("wrong_factors");
    let daily =
        Limit { name: "wrong_factors_a_day", most: lockout.most.saturating_mul(4), window: 24 * HOUR, ..lockout };
    [lockout].into_iter().chain((method == Method::Totp || method.is_sent()).then_some(daily)).collect()
}

/// For a right answer, the name of the step and the change that spends it.
async fn judge(
    visit: &Visit<'_>,
    sign_in: &SignIn,
    person: &Person,
    profile: &Profile,
    method: Method,
    sent: Option<Challenge>,
) -> Result<(String, Op), Failure> {
    let (typed, now) = (visit.text("code")?, visit.server.now());
    let spend = match (method, sent) {
        (Method::Password, _) => {
            passwords::check(visit, "password", &person.subject, Guesser::Proved(&person.subject)).await?;
            Some(("password as second proof".into(), Op::Announce))
        }
        (Method::Totp, _) => {
            let secret = visit.server.open_from_vault(profile.factor(method).unwrap_or_default()).await?;
            totp::matching_step(&secret, typed, now).map(|step| (format!("totp {step}"), Op::UseTotpStep(step)))
        }
        (Method::Backup, _) => {
            let hash = backup_codes::hash(typed);
            let step = format!("backup {hash}");
            let is_right = profile.backup_codes.contains(&hash) || profile.has_receipt(&person.key_for(&step), now);
            is_right.then_some((step, Op::UseBackupCode(hash)))
        }
        (_, Some(challenge)) => {
            challenge::check(visit, sign_in, &challenge).await?;
            Some((method.name().into(), Op::Announce))
        }
        (_, None) => return Err(mistake("Ask for a new code.")),
    };
    if spend.is_none() {
        visit.audit(Kind::WrongCode, Some(&person.subject));
    }
    spend.ok_or_else(|| Failure::invalid_grant("That code is wrong."))
}
