//! An account's identities at other providers.

use postern_wire::Millis;

use super::{Federated, Profile, Session, Verdict, changed::came_through};

pub(super) fn link(profile: &mut Profile, identity: &Federated, now: Millis) -> Verdict {
    match profile.identities.iter().find(|own| own.provider == identity.provider) {
        Some(own) if own.key == identity.key => Verdict::Already,
        Some(_) => Verdict::Refused,
        None => {
            profile.identities.push(Federated { linked_at: Some(now), ..identity.clone() });
            Verdict::Done
        }
    }
}

/// It ends the sessions that came through the provider. The store ends the grants.
pub(super) fn unlink(
    profile: &mut Profile,
    sessions: &mut Vec<Session>,
    provider: &str,
    may_be_last: bool,
    keep: Option<&String>,
) -> Verdict {
    if profile.identities.iter().all(|own| own.provider != provider) {
        return Verdict::Done;
    }
    if !(may_be_last || profile.password.is_some() || profile.identities.len() > 1) {
        return Verdict::Refused;
    }
    profile.identities.retain(|own| own.provider != provider);
    profile.epoch += 1;
    sessions.retain_mut(|session| {
        let goes = came_through(provider, session.provider.as_ref(), session.amr.iter().any(|it| it == "fed"));
        // What the kept one approves from now on does not rest on the provider.
        session.provider.take_if(|_| goes);
        !goes || Some(&session.id) == keep
    });
    Verdict::Done
}
