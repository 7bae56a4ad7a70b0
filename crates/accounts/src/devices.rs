//! The cookies by which an account knows a browser that it has seen, and one that it trusts.

use postern_server::{
    http::{Cookie, Response},
    limits::HOUR,
    secrets::{Random, Sealed, digest},
};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    caller,
    sign_in::{Person, SignIn},
    visit::Visit,
};

/// Says only that this browser has been seen. It never skips a step.
#[derive(Serialize, Deserialize)]
struct Device(Random);

impl Sealed for Device {
    const PREFIX: &'static str = "pst_dv_";
}

impl Cookie for Device {
    const NAME: &'static str = "postern_device";
}

/// Stands in for the second factor, until it expires or the account's credentials change.
#[derive(Serialize, Deserialize)]
struct Trust {
    subject: String,
    epoch: u32,
    expires_at: Millis,
}

impl Sealed for Trust {
    const PREFIX: &'static str = "pst_tr_";
}

impl Cookie for Trust {
    const NAME: &'static str = "postern_trust";
}

/// What an account keeps of this browser, if it has signed in to any.
pub(crate) fn known_as(visit: &Visit) -> Option<String> {
    visit.server.cookie(visit.request).map(|Device(secret)| digest(&secret))
}

fn of(visit: &Visit, sign_in: &SignIn) -> Device {
    visit.server.cookie(visit.request).unwrap_or_else(|| Device(sign_in.derived_bytes("device")))
}

/// The same, or what it will keep once this sign-in has finished.
pub(crate) fn mark(visit: &Visit, sign_in: &SignIn) -> String {
    digest(&of(visit, sign_in).0)
}

/// A browser that is signed in to the account already has come for a step-up, which nothing skips.
pub(crate) fn is_trusted(visit: &Visit, person: &Person) -> bool {
    let is_step_up = caller::session_token(visit).is_some_and(|own| own.subject == person.subject);
    visit.server.cookie::<Trust>(visit.request).is_some_and(|trust| {
        !is_step_up
            && trust.subject == person.subject
            && trust.epoch == person.epoch
            && visit.server.now() < trust.expires_at
    })
}

/// `at` is when the session opened.
pub(crate) fn remember(
    visit: &Visit,
    sign_in: &SignIn,
    person: &Person,
    at: Millis,
    mut response: Response,
) -> Response {
    if person.trusts_device {
        let lifetime = visit.server.settings.lifetimes.trusted_device;
        let trust = Trust { subject: person.subject.clone(), epoch: person.epoch, expires_at: at + lifetime };
        response = visit.set_cookie(response, &trust, lifetime);
    }
    visit.set_cookie(response, &of(visit, sign_in), 180 * 24 * HOUR)
}
