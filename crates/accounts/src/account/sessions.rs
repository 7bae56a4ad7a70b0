//! How an account's sessions begin, are kept and end.

use postern_server::limits::MINUTE;
use postern_wire::Millis;

use super::{Arrival, EndGrants, Ending, Guard, Profile, REPEAT_WINDOW, Session, Verdict, clients};

/// Past this many, the one that was used longest ago ends.
const MOST_SESSIONS: usize = 100;
const DEVICES_KNOWN: usize = 5;

pub(super) fn open(
    profile: &mut Profile,
    sessions: &mut Vec<Session>,
    arrival: &Arrival,
    guard: &Guard,
    now: Millis,
) -> Verdict {
    let stays = |session: &Session| Some(&session.id) != arrival.replaces.as_ref();
    let limit = if arrival.limit == 0 { MOST_SESSIONS } else { arrival.limit.min(MOST_SESSIONS) };
    if arrival.limit > 0 && !arrival.may_evict && sessions.iter().filter(|it| stays(it)).count() >= limit {
        return Verdict::Refused;
    }
    // To the clients, a step-up is the same session going on.
    let (sid, clients) =
        sessions.iter().find(|it| !stays(it)).map(|it| (Some(it.sid()), it.clients.clone())).unwrap_or_default();
    sessions.retain(stays);
    sessions.sort_by_key(|session| std::cmp::Reverse(session.used_at));
    sessions.truncate(limit - 1);
    sessions.push(Session { flow: Some(guard.flow.clone()), sid, clients, ..arrival.session.clone() });

    // A repeat of the first proof may have made a cookie that lasts a little longer than this one.
    profile.spent_flows.retain(|(_, until)| now < *until);
    profile.spent_flows.push((guard.flow.clone(), guard.expires_at + 2 * REPEAT_WINDOW));
    profile.is_password_unproved &= !(arrival.session.has_mfa() && arrival.session.amr.iter().any(|it| it == "pwd"));
    profile.last_seen = arrival.seen.or(profile.last_seen);
    profile.record(&arrival.disclosures);
    for identity in profile.identities.iter_mut().filter(|it| arrival.session.provider.as_ref() == Some(&it.provider)) {
        identity.used_at = Some(now);
    }
    let is_new = !profile.devices.is_empty() && !profile.devices.contains(&arrival.device);
    profile.devices.retain(|device| *device != arrival.device);
    profile.devices.push(arrival.device.clone());
    profile.devices.drain(..profile.devices.len().saturating_sub(DEVICES_KNOWN));
    if is_new { Verdict::New } else { Verdict::Done }
}

/// Whether it counts now. Its use is noted every five minutes, so that most checks write nothing.
pub(super) fn visit(sessions: &mut [Session], id: &str, now: Millis) -> Verdict {
    let Some(session) = find(sessions, id).filter(|it| it.active_until.is_none_or(|end| now < end)) else {
        return Verdict::Refused;
    };
    if now >= session.used_at + 5 * MINUTE {
        session.used_at = now;
    }
    Verdict::Done
}

pub(super) fn renew(
    sessions: &mut [Session],
    id: &str,
    active_until: Millis,
    expires_at: Millis,
    now: Millis,
) -> Verdict {
    let Some(session) = find(sessions, id) else { return Verdict::Refused };
    (session.active_until, session.expires_at, session.used_at) = (Some(active_until), expires_at, now);
    Verdict::Done
}

/// Notes that a session has given a second proof. False if it has ended.
pub(super) fn raise(sessions: &mut [Session], id: &str) -> bool {
    let Some(session) = find(sessions, id) else { return false };
    if !session.has_mfa() {
        session.amr.push("mfa".into());
    }
    session.is_single_factor = false;
    true
}

pub(super) fn end(
    profile: &mut Profile,
    sessions: &mut Vec<Session>,
    ending: &Ending,
    ends: &mut EndGrants,
    now: Millis,
) -> Verdict {
    match ending {
        Ending::Session(id) => sessions.retain(|session| session.id != *id),
        Ending::Sid(sid) => sessions.retain(|session| session.sid() != *sid),
        Ending::App { id, client_id } => {
            clients::withdraw(profile, client_id);
            *ends = EndGrants::One(id.clone());
        }
        Ending::One(id) => {
            sessions.retain(|session| session.id != *id);
            *ends = EndGrants::One(id.clone());
        }
        Ending::AllBut(id) => {
            sessions.retain(|session| session.id == *id);
            (profile.epoch, *ends) = (profile.epoch + 1, EndGrants::AllBut(Some(id.clone())));
            profile.end_approvals(now);
        }
    }
    Verdict::Done
}

fn find<'a>(sessions: &'a mut [Session], id: &str) -> Option<&'a mut Session> {
    sessions.iter_mut().find(|session| session.id == id)
}
