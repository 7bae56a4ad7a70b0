//! How an account comes to be, by a proved address or an invitation, and how it is closed.

use postern_server::secrets::same;
use postern_wire::Millis;

use super::{EndGrants, Federated, Invite, Op, Profile, Session, Standing, Verdict};

/// The account that `op` makes where there is none. It is not active yet.
pub(super) fn opened_by(op: &Op) -> Option<Profile> {
    match op {
        Op::Enter { email, may_open: true } | Op::EnterByProvider { email, .. } | Op::Invite { email, .. } => {
            Some(Profile { email: email.clone(), standing: Standing::Invited, ..Profile::default() })
        }
        Op::MoveIn(_) | Op::Restore(_) => Some(Profile::default()),
        Op::Forgo(_) => Some(Profile { standing: Standing::Deleted, ..Profile::default() }),
        _ => None,
    }
}

/// What the host gives goes only to an account that is not active yet, and only with a change that is not refused.
pub(super) fn takes_seed(profile: &Profile, op: &Op, now: Millis) -> bool {
    profile.standing == Standing::Invited
        && match op {
            Op::Invite { invite, .. } => may_invite(profile, invite, now),
            Op::EnterByProvider { .. } => profile.invite.is_none(),
            _ => true,
        }
}

pub(super) fn enter(profile: &mut Profile, may_open: bool, now: Millis) -> Verdict {
    let invite = live_invite(profile, now);
    if profile.standing == Standing::Invited && (may_open || invite.is_some()) {
        return activate(profile, invite, now);
    }
    Verdict::of(profile.standing == Standing::Active)
}

/// A sign-up that was cut off before anybody got in has left nothing to protect, so it can be taken up.
pub(super) fn enter_by_provider(profile: &mut Profile, identity: &Federated, now: Millis) -> Verdict {
    if profile.has_identity(&identity.key) {
        return Verdict::Done;
    }
    let is_untouched = matches!(profile.standing, Standing::Active | Standing::Invited)
        && !profile.is_moved_in
        && profile.invite.is_none()
        && profile.devices.is_empty()
        && profile.password.is_none()
        && profile.factors.is_empty()
        && profile.identities.is_empty();
    if !is_untouched {
        return Verdict::Refused;
    }
    profile.identities.push(Federated { linked_at: Some(now), ..identity.clone() });
    activate(profile, None, now)
}

pub(super) fn invite(profile: &mut Profile, invite: &Invite, now: Millis) -> Verdict {
    if profile.invite.as_ref().is_some_and(|own| own.hash == invite.hash) {
        return Verdict::Done;
    }
    if !may_invite(profile, invite, now) {
        return Verdict::Already;
    }
    profile.invite = Some(Invite { lets_back_in: profile.standing != Standing::Invited, ..invite.clone() });
    Verdict::Done
}

/// Only an admin replaces somebody else's invitation, or lets a person back in.
fn may_invite(profile: &Profile, invite: &Invite, now: Millis) -> bool {
    let is_invited = profile.standing == Standing::Invited;
    match &invite.by_member {
        Some(_) => is_invited && live_invite(profile, now).is_none_or(|own| own.by_member == invite.by_member),
        None => is_invited || profile.is_stranded(),
    }
}

pub(super) fn accept_invite(profile: &mut Profile, hash: &str, now: Millis) -> Verdict {
    if !profile.invite.as_ref().is_some_and(|it| same(it.hash.as_bytes(), hash.as_bytes())) {
        return Verdict::Refused;
    }
    match live_invite(profile, now) {
        Some(invite) => activate(profile, Some(invite), now),
        None if profile.unused_invite().is_some() => Verdict::Refused,
        None => Verdict::Already,
    }
}

/// A deleted account keeps only what stops an earlier approval from becoming a grant.
pub(super) fn set_standing(
    profile: &mut Profile,
    sessions: &mut Vec<Session>,
    standing: Standing,
    ends: &mut EndGrants,
    now: Millis,
) -> Verdict {
    match (profile.standing, standing) {
        (before, _) if before == standing => return Verdict::Done,
        (_, Standing::Deleted) => {
            *profile = Profile { epoch: profile.epoch, ended_at: profile.ended_at, ..Profile::default() }
        }
        (Standing::Active, Standing::Disabled) | (Standing::Disabled, Standing::Active) => {}
        _ => return Verdict::Refused,
    }
    (profile.standing, profile.epoch, *ends) = (standing, profile.epoch + 1, EndGrants::AllBut(None));
    profile.end_approvals(now);
    sessions.clear();
    Verdict::Done
}

/// An invitation that is still to be used would put its own roles in their place.
pub(super) fn set_roles(profile: &mut Profile, roles: &[String]) -> Verdict {
    if !profile.exists() {
        return Verdict::Refused;
    }
    if profile.unused_invite().is_some() {
        profile.invite.iter_mut().for_each(|invite| invite.roles = roles.into());
    }
    profile.roles = roles.into();
    Verdict::Done
}

fn live_invite(profile: &Profile, now: Millis) -> Option<Invite> {
    profile.unused_invite().filter(|invite| now < invite.expires_at).cloned()
}

fn activate(profile: &mut Profile, invite: Option<Invite>, now: Millis) -> Verdict {
    if profile.standing == Standing::Invited {
        (profile.standing, profile.created_at) = (Standing::Active, now);
    } else if invite.is_some() {
        profile.roles.clear();
    }
    let mut given = invite.map(|it| it.roles).unwrap_or_default();
    given.retain(|role| !profile.roles.contains(role));
    profile.roles.extend(given);
    profile.invite.iter_mut().for_each(|own| own.lets_back_in = false);
    Verdict::New
}

impl Profile {
    /// Whether there is an account, or an invitation that still holds its place.
    pub(crate) fn is_made(&self, now: Millis) -> bool {
        self.exists() && (self.standing != Standing::Invited || live_invite(self, now).is_some())
    }
    pub(crate) fn is_invited_by_member(&self, now: Millis) -> bool {
        self.standing == Standing::Invited && live_invite(self, now).is_some_and(|it| it.by_member.is_some())
    }

    pub(crate) fn unused_invite(&self) -> Option<&Invite> {
        self.invite.as_ref().filter(|it| self.standing == Standing::Invited || (it.lets_back_in && self.is_stranded()))
    }

    /// Whether it came by an invitation and has no way to sign in that is known to work.
    fn is_stranded(&self) -> bool {
        self.standing == Standing::Active
            && self.invite.is_some()
            && self.password.is_none()
            && self.identities.is_empty()
            && self.passkeys.is_empty()
            && !self.has_had_emailed_code()
    }
}
