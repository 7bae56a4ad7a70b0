//! Second factors: `/auth/mfa` takes each step of proving one, adding one and removing one.

mod enrol;
mod manage;
mod totp;
mod verify;

use postern_server::{Failure, http::Response};
use serde_json::json;

use crate::{
    caller::{self, Caller},
    changes::no_sign_in,
    sign_in::{Goal, Owed, Person, Place, SignIn, Step},
    steps, under_way,
    visit::{Visit, mistake},
    way_back,
};

pub(crate) async fn show(visit: &Visit<'_>) -> Result<Response, Failure> {
    let (is_named, found) = (under_way::name(visit)?.is_some(), under_way::find(visit).await?);
    match found.filter(|it| is_named || it.place_of(Step::SecondProof) == Place::Due) {
        Some(sign_in) => {
            return steps::take(visit, sign_in, Step::SecondProof, async |it| steps::resume(visit, it).await).await;
        }
        None if is_named => return Err(no_sign_in()),
        None => {}
    }
    let profile = caller::person(visit).await?.profile;
    let methods: Vec<_> = profile.factors.iter().map(|factor| factor.method).collect();
    Ok(visit.back_to_account(&json!({ "methods": methods, "backup_codes_left": profile.backup_codes.len() })))
}

pub(crate) async fn take(visit: &Visit<'_>) -> Result<Response, Failure> {
    match visit.text("action")? {
        "remove" => manage::remove(visit, &caller::mfa_changer(visit).await?).await,
        "backup_codes" => manage::new_backup_codes(visit, &caller::mfa_changer(visit).await?).await,
        "add" => {
            steps::take(visit, enrolling(visit).await?, Step::Factor, async |it| enrol::begin(visit, it).await).await
        }
        "send" => {
            steps::take(visit, steps::named(visit).await?, Step::SecondProof, async |it| verify::send(visit, it).await)
                .await
        }
        "" | "verify" => match steps::named(visit).await? {
            it if it.place_of(Step::Factor) == Place::Due => {
                if let Goal::Enrol(session) = &it.goal
                    && caller::allowed_to_change_mfa(visit).await?.session.id != *session
                {
                    return Err(no_sign_in());
                }
                steps::take(visit, it, Step::Factor, async |it| enrol::confirm(visit, it).await).await
            }
            it => steps::take(visit, it, Step::SecondProof, async |it| verify::take(visit, it).await).await,
        },
        _ => Err(mistake("action must be verify, send, add, remove or backup_codes.")),
    }
}

/// Only a sign-in that has come to enrolment may add a factor with no fresh session.
async fn enrolling(visit: &Visit<'_>) -> Result<SignIn, Failure> {
    let is_named = under_way::name(visit)?.is_some();
    let found = if visit.is_from_account() { None } else { under_way::find(visit).await? };
    let found = found.filter(|it| is_named || it.place_of(Step::Factor) == Place::Due);
    if let Some(sign_in) = found.clone().filter(|it| !matches!(it.goal, Goal::Enrol(_))) {
        return Ok(sign_in);
    }
    let Caller { subject, profile, session, .. } = caller::mfa_changer(visit).await?;
    // Back sends the account page's form again, and a code that is on its way has to stay good.
    let ticket = visit.params.optional("ticket")?.map_or_else(|| visit.random(), Into::into);
    let (seed, goal) = (format!("{ticket} {}", session.id), Goal::Enrol(session.id));
    match found.filter(|it| it.goal == goal) {
        Some(sign_in) => Ok(sign_in),
        None if is_named => Err(no_sign_in()),
        None => {
            let mut sign_in = SignIn::new(&seed, way_back::to_account(visit), goal, visit.server.now());
            sign_in.prove(Person::new(&subject, &profile, sign_in.derived("attempt"), None), visit.server.now());
            sign_in.ask_for(Owed::Factor(None));
            Ok(sign_in)
        }
    }
}
