//! An account's identities at other providers.

use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use super::{Profile, Session, Verdict};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Federated {
    pub(crate) provider: String,
    /// Its key in the directory.
    pub(crate) key: String,
    /// Its address there, or else the provider's name.
    pub(crate) label: String,
    /// What the person is called there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) linked_at: Option<Millis>,
    /// When a session last came through it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) used_at: Option<Millis>,
}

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

/// An older session or grant says only that it came through some provider, which may be this one.
pub(super) fn came_through(provider: &str, noted: Option<&String>, is_federated: bool) -> bool {
    noted.map_or(is_federated, |own| own == provider)
}
