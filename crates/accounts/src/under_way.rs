//! The sign-ins that a browser has under way. Each has a cookie of its own, so that no tab's reply overwrites another's.

use postern_server::{
    Failure,
    http::Response,
    secrets::{Sealed, digest},
};
use serde::{Deserialize, Serialize};

use crate::{
    caller, carried,
    sign_in::{Goal, Next, SignIn, Stage, earlier},
    visit::{Visit, mistake},
};

/// A sign-in's cookie is this, or this and its id.
const COOKIE: &str = "postern_flow";
const EARLIER_TRIP: &str = "postern_away";
/// Past either, the finished ones go, and then the oldest.
const MOST: usize = 8;
const MOST_BYTES: usize = 7000;
/// A shorter name could be guessed, or chosen by two callers.
const SHORTEST_TICKET: usize = 22;

/// It holds the JSON of a [`SignIn`].
#[derive(Serialize, Deserialize)]
struct Kept(String);

impl Sealed for Kept {
    const PREFIX: &'static str = "pst_si_";
}

struct Held {
    cookie: String,
    bytes: usize,
    /// `None` if it has expired, or does not open.
    sign_in: Option<SignIn>,
}

fn open(visit: &Visit, value: &str) -> Option<SignIn> {
    let secrets = &visit.server.secrets;
    let from_earlier = || {
        let (flow, keys) = secrets.open_with_keys::<earlier::FlowCookie>(value)?;
        flow.into_sign_in(|id| keys.hash("sign-in", id.as_bytes()))
    };
    let own = secrets.open(value).and_then(|Kept(json)| serde_json::from_str(&json).ok());
    let sign_in = own.or_else(from_earlier).or_else(|| secrets.open::<earlier::AwayCookie>(value)?.into_sign_in());
    sign_in?.left_at(visit.server.now())
}

/// Newest first.
fn held(visit: &Visit) -> Vec<Held> {
    let own = visit.jar(COOKIE);
    let header = carried::sign_ins(visit, &own);
    let prefix = own.name.strip_suffix(COOKIE).unwrap_or_default();
    let is_ours = |name: &&str| {
        let id = name.strip_prefix(COOKIE).and_then(|rest| rest.strip_prefix('_'));
        [COOKIE, EARLIER_TRIP].contains(name)
            || id.is_some_and(|id| id.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b)))
    };
    let read = |pair: &str| {
        let (name, value) = pair.trim().split_once('=')?;
        Some(Held {
            cookie: name.strip_prefix(prefix).filter(is_ours)?.into(),
            bytes: pair.len(),
            sign_in: open(visit, value),
        })
    };
    let mut all: Vec<Held> = header.split(';').filter_map(read).take(4 * MOST).collect();
    all.sort_by_key(|it| std::cmp::Reverse(it.sign_in.as_ref().map(|it| it.touched_at)));
    all
}

/// Newest first.
pub(crate) fn all(visit: &Visit) -> Vec<SignIn> {
    held(visit).into_iter().filter_map(|it| it.sign_in).collect()
}

pub(crate) fn name<'a>(visit: &'a Visit) -> Result<Option<&'a str>, Failure> {
    visit.params.optional("sign_in")
}

/// The one that the request names. If it names none, the newest that is not for another account than the session's.
pub(crate) async fn find(visit: &Visit<'_>) -> Result<Option<SignIn>, Failure> {
    let mut all = all(visit);
    if let Some(name) = name(visit)? {
        return Ok(all.into_iter().find(|it| it.is_named(name)));
    }
    all.retain(|it| !matches!(it.stage, Stage::Away(_)));
    if let Some(token) = caller::session_token(visit) {
        let is_anothers = |it: &SignIn| it.subject().is_some_and(|subject| subject != token.subject);
        if all.first().is_some_and(is_anothers) && caller::in_session(visit).await?.is_some() {
            all.retain(|it| !is_anothers(it));
        }
    }
    Ok(all.into_iter().next())
}

/// A new sign-in. A first step's form has a random ticket, and with the same ticket and `what` it is the same sign-in.
pub(crate) fn begin(visit: &Visit, what: &str, next: Next, goal: Goal) -> Result<SignIn, Failure> {
    let (name, all) = (name(visit)?, all(visit));
    if name.is_some_and(|name| name.len() < SHORTEST_TICKET) {
        return Err(mistake("Parameter sign_in must be 22 random characters or more."));
    }
    // A provider's identity waits in one sign-in for the next to prove its address.
    let earlier = all.iter().find(|it| name.is_none_or(|name| it.id() == name));
    let seed = match (name, earlier) {
        (None, _) => visit.random(),
        (Some(_), Some(earlier)) => earlier.derived("next"),
        (Some(ticket), None) => ticket.into(),
    };
    let mut sign_in = SignIn::new(&format!("{seed} {what}"), next, goal, visit.server.now());
    sign_in.stage = Stage::Naming(earlier.and_then(SignIn::linking).cloned());
    sign_in.ticket = name.map(|name| digest(name.as_bytes()));
    // A form says which session the browser had when it was shown.
    sign_in.under =
        visit.params.optional("under")?.map(|it| it.chars().take(64).collect()).or(caller::session_mark(visit));
    Ok(sign_in)
}

/// Has the browser keep a sign-in, within the bounds.
pub(crate) fn keep(visit: &Visit, sign_in: &SignIn, response: Response) -> Response {
    let (id, now, mut others) = (sign_in.id(), visit.server.now(), held(visit));
    let is_done = |it: &Held| it.sign_in.as_ref().is_none_or(|it| matches!(it.stage, Stage::Done(_)));
    let own = others.iter().find(|it| it.sign_in.as_ref().is_some_and(|it| it.id() == id));
    let is_plain_free = others.iter().all(|it| it.cookie != COOKIE || is_done(it));
    let cookie = match own {
        Some(own) => own.cookie.clone(),
        None if sign_in.ticket.is_none() && is_plain_free && !matches!(sign_in.stage, Stage::Away(_)) => COOKIE.into(),
        None => format!("{COOKIE}_{id}"),
    };
    let mut kept = sign_in.clone();
    kept.touched_at =
        others.iter().filter_map(|it| it.sign_in.as_ref()).map(|it| it.touched_at + 1).fold(now, u64::max);
    let value = visit.server.secrets.seal(&Kept(serde_json::to_string(&kept).unwrap_or_default()));
    let mut response = visit.jar(&cookie).set(visit.server, response, &value, sign_in.expires_at.saturating_sub(now));

    others.retain(|it| it.cookie != cookie);
    others.sort_by_key(is_done);
    let mut bytes = cookie.len() + value.len();
    for (place, other) in others.iter().enumerate() {
        bytes += other.bytes;
        if other.sign_in.is_none() || place + 1 >= MOST || bytes > MOST_BYTES {
            response = visit.jar(&other.cookie).set(visit.server, response, "", 0);
        }
    }
    response
}

pub(crate) fn forget(visit: &Visit, response: Response, goes: impl Fn(&SignIn) -> bool) -> Response {
    let gone = held(visit).into_iter().filter(|it| it.sign_in.as_ref().is_none_or(&goes));
    gone.fold(response, |response, it| visit.jar(&it.cookie).set(visit.server, response, "", 0))
}
