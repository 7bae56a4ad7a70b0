//! Adds or changes a factor. It counts only once the person has shown that it works.

use postern_server::{Failure, Unavailable, http::Response, secrets::digest};

use super::{manage, totp};
use crate::{
    account::{Factor, Method, Op, Profile, Verdict},
    address::Address,
    backup_codes, challenge, changes, directory, names, screens,
    sign_in::{Goal, Owed, SignIn, Trial},
    tail,
    visit::{Visit, mistake},
};

fn destination(visit: &Visit, method: Method, profile: &Profile) -> Result<String, Failure> {
    let address = match (method, visit.text("to")?) {
        (Method::Sms, typed) => return names::phone(typed),
        (_, "") => Address::parse(&profile.email)?,
        (_, typed) => Address::parse(typed)?,
    };
    match (address.is(&profile.email), visit.policy().has_password(profile)) {
        (true, false) => Err(mistake(
            "You sign in with that mailbox, so it cannot be the second step too. Use another, or set a password.",
        )),
        (true, true) => Ok(profile.email.clone()),
        (false, _) => Ok(address.mailbox().into()),
    }
}

/// Choosing the same again keeps the trial, so that a key which has been scanned or a code on its way stays good.
pub(super) async fn begin(visit: &Visit<'_>, sign_in: &mut SignIn) -> Result<Response, Failure> {
    let (profile, runtime) = (changes::read_in(visit, sign_in).await?, visit.server.runtime());
    let earlier = if let Some(Owed::Factor(trial)) = sign_in.owed() { trial.clone() } else { None };
    let (trial, delivery) = match (visit.method()?, earlier) {
        (None, _) => (None, Ok(())),
        (Some(method), _) if !screens::factors_on_offer(visit).contains(&method) => {
            return Err(mistake("There is no such method."));
        }
        (Some(Method::Totp), kept @ Some((Trial::Totp(_), _))) => (kept, Ok(())),
        (Some(Method::Totp), _) => (Some((Trial::Totp(runtime.random()), runtime.random())), Ok(())),
        (Some(method), earlier) => {
            let factor = Factor { method, value: destination(visit, method, &profile)? };
            let last = match &earlier {
                Some((Trial::Sent(own, last), _)) if *own == factor => Some(last),
                _ => None,
            };
            match challenge::send_to_person(visit, sign_in, last, "mfa_enrol", &factor.value).await? {
                Some(sent) => (Some((Trial::Sent(factor, sent.challenge), runtime.random())), sent.delivery),
                None => (earlier, Ok(())),
            }
        }
    };
    sign_in.ask_for(Owed::Factor(trial));
    delivery?;
    Ok(screens::present(visit, sign_in, None))
}

pub(super) async fn confirm(visit: &Visit<'_>, sign_in: &mut SignIn) -> Result<Response, Failure> {
    let Some(Owed::Factor(Some((trial, seed)))) = sign_in.owed().cloned() else {
        return Err(mistake("Add a method first."));
    };
    let session = if let Goal::Enrol(id) = &sign_in.goal { Some(id.clone()) } else { None };
    if session.is_none() && !tail::is_still_owed(visit, sign_in).await? {
        return tail::advance(visit, sign_in).await;
    }
    let (server, step) = (visit.server, format!("factor {}", digest(&[b"step".as_slice(), &seed].concat())));
    let (factor, totp_step) = match trial {
        Trial::Totp(secret) => {
            let step = totp::matching_step(&secret, visit.text("code")?, server.now());
            let step = step.ok_or_else(|| Failure::invalid_grant("That code is wrong."))?;
            let value = server.vault().await?.encrypt(server.runtime().random(), &secret);
            let value = value.ok_or_else(|| Unavailable("A secret could not be encrypted.".into()))?;
            (Factor { method: Method::Totp, value }, step)
        }
        Trial::Sent(factor, challenge) => {
            let is_name = factor.method == Method::Sms && visit.policy().names.phone;
            if is_name {
                challenge::check_for_name(visit, sign_in, &challenge, &factor.value).await?;
            } else {
                challenge::check(visit, sign_in, &challenge).await?;
            }
            if is_name
                && !directory::reserve(visit, &changes::person(sign_in)?.subject, &names::key_of(&factor.value)).await?
            {
                sign_in.ask_for(Owed::Factor(None));
                return Err(mistake("Another account signs in with that number. Use another."));
            }
            let profile = changes::read_in(visit, sign_in).await?;
            changes::record_disclosure(visit, sign_in, &profile, &factor.value).await?;
            (factor, 0)
        }
    };
    let (method, person) = (factor.method, changes::person(sign_in)?);
    let add = Op::AddFactor { factor, backup_codes: backup_codes::hashes(&seed), totp_step, session };
    let add = manage::reported(visit, &person.subject, &person.email, add);
    let added = changes::commit_in(visit, sign_in, &step, add).await?;
    changes::person(sign_in)?.add_second_proof(method.amr());
    if added.verdict != Verdict::New {
        return tail::advance(visit, sign_in).await;
    }
    sign_in.ask_for(Owed::BackupCodes(Some(seed)));
    Ok(screens::present(visit, sign_in, None))
}
