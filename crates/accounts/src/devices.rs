//! The cookies by which an account knows a browser that it has seen, and one that it trusts.

use postern_server::{
    http::{Cookie, Response},
    limits::HOUR,
    secrets::{Random, Sealed, digest},
};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    caller, carried,
    sign_in::{Person, SignIn},
    visit::Visit,
    ways::WayIn,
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

/// The same, but only from the network whose digest this is.
#[derive(Serialize, Deserialize)]
struct BoundTrust(Trust, String);

impl Sealed for BoundTrust {
    const PREFIX: &'static str = "pst_tb_";
}

impl Cookie for BoundTrust {
    const NAME: &'static str = Trust::NAME;
}

/// The browser has just signed up, and is offered a passkey when it first shows the account. So the offer is no step, and
/// stands in nobody's way.
#[derive(Serialize, Deserialize)]
struct Offer;

impl Sealed for Offer {
    const PREFIX: &'static str = "pst_of_";
}

impl Cookie for Offer {
    const NAME: &'static str = "postern_offer";
}

pub(crate) fn note_first_session(visit: &Visit, response: Response) -> Response {
    if visit.request.wants_json() || !visit.policy().allows(WayIn::Passkey) {
        return response;
    }
    visit.set_cookie(response, &Offer, visit.server.settings.lifetimes.step_up)
}

/// Tells `show` whether to make the offer, which is then spent.
pub(crate) fn with_offer(visit: &Visit, show: impl FnOnce(bool) -> Response) -> Response {
    let is_due = held::<Offer>(visit).is_some() && !visit.request.wants_json();
    if is_due { visit.jar(Offer::NAME).set(visit.server, show(true), "", 0) } else { show(false) }
}

fn held<C: Cookie>(visit: &Visit) -> Option<C> {
    carried::held(visit, &visit.jar(C::NAME))
}

/// The IPv4 address or the IPv6 /64, if it is known.
fn network(visit: &Visit) -> Option<String> {
    visit.request.address().map(|_| digest(visit.request.network().as_bytes()))
}

/// What an account keeps of this browser, if it has signed in to any.
pub(crate) fn known_as(visit: &Visit) -> Option<String> {
    held(visit).map(|Device(secret)| digest(&secret))
}

fn of(visit: &Visit, sign_in: &SignIn) -> Device {
    held(visit).unwrap_or_else(|| Device(sign_in.derived_bytes("device")))
}

/// The same, or what it will keep once this sign-in has finished.
pub(crate) fn mark(visit: &Visit, sign_in: &SignIn) -> String {
    digest(&of(visit, sign_in).0)
}

/// A browser that is signed in to the account already has come for a step-up, which nothing skips.
pub(crate) fn is_trusted(visit: &Visit, person: &Person) -> bool {
    let is_step_up = caller::session_token(visit).is_some_and(|own| own.subject == person.subject);
    let binds = visit.policy().binds_trust;
    let bound = held(visit).filter(|BoundTrust(_, own)| !binds || Some(own) == network(visit).as_ref());
    bound.map(|it| it.0).or_else(|| held::<Trust>(visit).filter(|_| !binds)).is_some_and(|trust| {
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
        response = match network(visit).filter(|_| visit.policy().binds_trust) {
            Some(network) => visit.set_cookie(response, &BoundTrust(trust, network), lifetime),
            None => visit.set_cookie(response, &trust, lifetime),
        };
    }
    visit.set_cookie(response, &of(visit, sign_in), 180 * 24 * HOUR)
}
