//! What an account keeps of the clients that it has approved: the consent that is not asked for again, and which of them
//! to tell when a session ends.

use postern_server::{follow_ups::FollowUp, secrets::digest, tokens::grants::Terms};
use postern_wire::Millis;

use super::{Profile, Session, Verdict};

/// Past this many, the oldest is asked for again.
const MOST_REMEMBERED: usize = 100;
/// One matters only until the approvals from before it have expired.
const WITHDRAWALS_KEPT: usize = 20;

impl Session {
    /// What clients know it by. It outlasts a step-up, and cannot be made into a cookie.
    pub(crate) fn sid(&self) -> String {
        self.sid.clone().unwrap_or_else(|| digest(format!("sid {}", self.id).as_bytes()).chars().take(22).collect())
    }
}

/// False if the client would never hear of the session's end, because that has come already.
pub(super) fn note_grant(
    profile: &mut Profile,
    sessions: &mut [Session],
    Terms { client_id, basis, .. }: &Terms,
) -> bool {
    if basis.wants_logout {
        let Some(session) = sessions.iter_mut().find(|it| Some(it.sid()) == basis.session) else { return false };
        if !session.clients.contains(client_id) {
            session.clients.push(client_id.clone());
        }
    }
    if let Some(new) = basis.remembers.as_ref().filter(|new| !profile.remembered.contains(new)) {
        profile.remembered.retain(|old| (&old.client_id, &old.resource) != (&new.client_id, &new.resource));
        profile.remembered.push(new.clone());
        profile.remembered.drain(..profile.remembered.len().saturating_sub(MOST_REMEMBERED));
    }
    true
}

/// The store ends the client's grants.
pub(super) fn withdraw(profile: &mut Profile, client_id: &str) -> Verdict {
    let (mark, number) = (digest(client_id.as_bytes()), last_withdrawal(profile).unwrap_or_default().saturating_add(1));
    profile.remembered.retain(|own| own.client_id != client_id);
    profile.withdrawn.retain(|(own, _)| *own != mark);
    profile.withdrawn.push((mark, number));
    profile.withdrawn.drain(..profile.withdrawn.len().saturating_sub(WITHDRAWALS_KEPT));
    Verdict::Done
}

pub(super) fn last_withdrawal(profile: &Profile) -> Option<u32> {
    profile.withdrawn.last().map(|(_, number)| *number)
}

/// A client could otherwise keep a fresh code in hand, and come back with it.
pub(super) fn is_withdrawn_since(profile: &Profile, Terms { client_id, basis, .. }: &Terms) -> bool {
    let mut later = profile.withdrawn.iter().filter(|(_, number)| Some(*number) > basis.withdrawal);
    later.any(|(mark, _)| *mark == digest(client_id.as_bytes()))
}

/// The notices for the sessions that a change has ended, whatever the change was.
pub(super) fn logouts(subject: &str, before: &[Session], after: &[Session], now: Millis) -> Vec<FollowUp> {
    let ended = before.iter().filter(|old| !old.clients.is_empty() && after.iter().all(|kept| kept.sid() != old.sid()));
    ended
        .flat_map(|it| it.clients.iter().map(move |client| FollowUp::for_logout(client, subject, &it.sid(), now)))
        .collect()
}
