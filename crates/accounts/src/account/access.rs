//! Whether a session or a grant of an account would be given today, and with which roles.

use postern_server::{
    ADMIN_SCOPE,
    basis::{Basis, SubjectKind},
    standing::{self, Rules},
    tokens::grants::Terms,
};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Profile, Session, Standing, clients};
use crate::{address::Pattern, hook::UserPolicy, ways::WayIn};

const ENDED: &str = "The account has ended its sign-ins since this one was approved. Sign in again.";

/// The settings that this depends on. A refresh takes them to the account's object.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct AccessRules {
    pub(crate) admins: Vec<Pattern>,
    pub(crate) is_mfa_required: bool,
    pub(crate) roles_with_mfa: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) ways_off: Vec<WayIn>,
}

impl AccessRules {
    pub(crate) fn is_admin(&self, email: &str) -> bool {
        Pattern::any_matches(&self.admins, email)
    }

    pub(crate) fn roles_of(&self, profile: &Profile) -> Vec<String> {
        self.roles_with(&profile.roles, &profile.email)
    }

    pub(crate) fn roles_with(&self, stored: &[String], email: &str) -> Vec<String> {
        let is_admin = self.is_admin(email) && !stored.iter().any(|role| role == "admin");
        stored.iter().cloned().chain(is_admin.then(|| "admin".into())).collect()
    }

    pub(crate) fn requires_mfa(&self, profile: &Profile, policy: &UserPolicy) -> bool {
        let by_role = || self.roles_of(profile).iter().any(|role| self.roles_with_mfa.contains(role));
        policy.require_mfa.unwrap_or_else(|| self.is_mfa_required || by_role())
    }

    pub(crate) fn has_passkey(&self, profile: &Profile) -> bool {
        !profile.passkeys.is_empty() && !self.ways_off.contains(&WayIn::Passkey)
    }

    /// Whether a sign-in has a second step. A passkey makes one only where MFA is required, and is otherwise one more way in.
    pub(crate) fn has_mfa(&self, profile: &Profile, policy: &UserPolicy) -> bool {
        !profile.factors.is_empty() || (self.has_passkey(profile) && self.requires_mfa(profile, policy))
    }

    /// Why a sign-in that rests on `basis` no longer counts.
    pub(crate) fn objection(&self, profile: &Profile, basis: &Basis, policy: &UserPolicy) -> Option<&'static str> {
        if profile.standing != Standing::Active || policy.deny {
            return Some("This account may not sign in.");
        }
        if is_unlinked(profile, basis) {
            return Some(ENDED);
        }
        if self.ways_off.iter().any(|way| basis.way.as_deref() == Some(way.name())) {
            return Some("The way in which you signed in is now switched off. Sign in again.");
        }
        let lacks_mfa = basis.is_single_factor || !self.has_mfa(profile, policy);
        (lacks_mfa && self.requires_mfa(profile, policy))
            .then_some("Two-step verification is now required. Sign in again.")
    }

    /// What a token says of the person, over the claims that were there.
    pub(crate) fn claims_of(&self, profile: &Profile, mut claims: Map<String, Value>) -> Map<String, Value> {
        let roles = self.roles_of(profile);
        claims.extend(profile.claims.clone());
        claims.insert("email".into(), profile.email.as_str().into());
        claims.insert("email_verified".into(), true.into());
        claims.remove("name");
        claims.extend(profile.display_name().map(|name| ("name".into(), name.into())));
        claims.remove("roles");
        claims.extend((!roles.is_empty()).then(|| ("roles".into(), roles.into())));
        claims
    }

    pub(crate) fn standing(
        &self,
        profile: &Profile,
        terms: &Terms,
        is_first_token: bool,
        policy: &UserPolicy,
    ) -> standing::Standing {
        let is_absent = !profile.exists() && profile.standing != Standing::Deleted;
        match (terms.basis.kind, self.objection(profile, &terms.basis, policy)) {
            // An older grant with no account here is that of a host's user.
            (None, _) if is_absent => standing::Standing::AsApproved,
            (Some(kind), _) if is_absent || kind != SubjectKind::BuiltIn => standing::Standing::of_other_kind(),
            (_, Some(objection)) => standing::Standing::Refused(objection.into()),
            _ if profile.gave_way_to.is_some() && !terms.scope.contains(ADMIN_SCOPE) => {
                standing::Standing::Refused(ENDED.into())
            }
            _ if is_first_token && !may_open_grant(profile, terms) => standing::Standing::Refused(ENDED.into()),
            _ => match self.claims_of(profile, terms.claims.clone()) {
                claims if claims == terms.claims => standing::Standing::AsApproved,
                claims => standing::Standing::WithClaims(claims),
            },
        }
    }
}

impl Session {
    /// What an approval that it gives now rests on.
    pub(crate) fn basis(&self, profile: &Profile) -> Basis {
        let mut basis = Basis::of(SubjectKind::BuiltIn);
        (basis.epoch, basis.provider, basis.is_single_factor) =
            (Some(profile.ended_at), self.provider.clone(), self.is_single_factor);
        (basis.way, basis.withdrawal) = (self.way.map(|way| way.name().into()), clients::last_withdrawal(profile));
        basis
    }
}

fn is_unlinked(profile: &Profile, basis: &Basis) -> bool {
    basis.provider.as_ref().is_some_and(|id| profile.identities.iter().all(|own| own.provider != *id))
}

/// Whether an approval may become a grant of this account. The store asks in the transaction that opens it.
pub fn may_open_grant(profile: &Profile, terms: &Terms) -> bool {
    let is_since_ending = match terms.basis.epoch {
        Some(epoch) => {
            profile.standing == Standing::Active
                && epoch == profile.ended_at
                && !clients::is_withdrawn_since(profile, terms)
        }
        None => profile.honours_approval(terms.granted_at),
    };
    is_since_ending
        && !is_unlinked(profile, &terms.basis)
        && terms.basis.kind.is_none_or(|it| it == SubjectKind::BuiltIn)
}

/// How a grant's holder stands, where no hook has a say. `None` if the rules are of a later release.
pub fn standing_by(rules: &Rules, profile: &Profile, terms: &Terms) -> Option<standing::Standing> {
    match rules {
        Rules::HostUsers => Some(standing::Standing::among_host_users(terms)),
        Rules::BuiltIn(rules) => {
            Some(AccessRules::deserialize(rules).ok()?.standing(profile, terms, false, &UserPolicy::default()))
        }
    }
}
