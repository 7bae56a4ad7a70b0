//! A grant, which is what one approval buys, the rules by which its refresh token turns, and the port that stores it.
//!
//! No token is stored. Each is derived from the grant's salt and a generation, so the current one can be handed out
//! again and any older one is recognised. The JSON of [`Grant`] is a stored format.

use async_trait::async_trait;
use postern_wire::{Millis, Scope};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{
    Unavailable,
    basis::Basis,
    follow_ups::FollowUp,
    secrets::{Random, derive_nth, same},
    settings::Audiences,
    standing::{Rules, Standing},
    ways::Ways,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GrantRef {
    pub subject: String,
    /// The id of the pending request that bought the grant, so that no request can buy two.
    pub id: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Grant {
    pub terms: Terms,
    pub(crate) salt: String,
    pub(crate) generation: u32,
    /// The first generation that needs a proof of the DPoP key. Older ones must still be able to reveal a theft.
    #[serde(default)]
    pub(crate) bound_from: u32,
    /// For each second in the grace window that saw a rotation: its last moment, and the oldest generation it ended.
    pub(crate) superseded: Vec<(Millis, u32)>,
    pub expires_at: Millis,
    #[serde(default)]
    pub used_at: Millis,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Terms {
    /// The thumbprint of the key that its tokens are bound to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) dpop_key: Option<String>,
    pub client_id: String,
    pub scope: Scope,
    pub resource: String,
    pub claims: Map<String, Value>,
    pub granted_at: Millis,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub place: Option<String>,
    /// For a client that is not in the settings.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub client_name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub paired: Option<Paired>,
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Basis::is_empty")]
    pub basis: Basis,
}

impl Terms {
    pub(crate) fn is_for_one_of(&self, audiences: &Audiences) -> bool {
        // With nothing listed, the audience of an older grant may be where the issuer used to be.
        self.basis.is_for_issuer || audiences.has(&self.resource) || (self.basis.is_missing() && audiences.lists_none())
    }
}

/// The browser that a pairing gave a grant to.
#[derive(Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Paired {
    /// The grant that started the pairing, which must be alive when this one opens.
    pub by: String,
    pub user_agent: Option<String>,
    pub origin: Option<String>,
}

/// A refresh token as presented, with what the request asks of it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Refresh {
    pub(crate) generation: u32,
    pub(crate) proof: Random,
    pub(crate) client_id: String,
    pub(crate) scope: Option<Scope>,
    pub(crate) resource: Option<String>,
    pub(crate) dpop_key: Option<String>,
    pub(crate) grace: Millis,
    pub(crate) idle: Millis,
    /// The client has proved who it is, which protects its refresh token as a DPoP key would.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_authenticated: bool,
    /// A token that is protected in either way is not replaced.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) may_stay: bool,
    /// With it, a store that can rotates only a grant that the gate will admit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) check: Option<(Rules, Audiences)>,
    /// They are part of that check.
    #[serde(default, skip_serializing_if = "Ways::are_all_open")]
    pub(crate) ways: Ways,
    /// So is when an admin added the client. A grant from before then is an earlier client's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) client_since: Option<Millis>,
}

impl Refresh {
    #[doc(hidden)]
    pub fn rules(&self) -> Option<&Rules> {
        self.check.as_ref().map(|(rules, _)| rules)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Refreshed {
    /// The grant as it must now be stored.
    Rotated(Grant),
    /// A race or a retry: the grant is unchanged, and its current token is handed out again.
    Repeated(Grant),
    /// An old token after the grace window: the grant must end.
    Reused,
    Unknown,
    OtherClient,
    OtherKey,
    WiderScope,
    OtherResource,
}

impl Grant {
    pub(crate) fn proof(&self, generation: u32) -> Random {
        derive_nth(&self.salt, generation)
    }

    /// Like [`refresh`](Self::refresh), but a grant that the gate will refuse is left as it is.
    #[doc(hidden)]
    pub fn refresh_if_admitted(self, refresh: &Refresh, standing: &Standing, now: Millis) -> Refreshed {
        let is_for_gone = refresh.check.as_ref().is_some_and(|(_, audiences)| !self.terms.is_for_one_of(audiences));
        let is_way_closed = refresh.ways.clone().for_scope(&self.terms.scope).objection(&self.terms.basis).is_some();
        let is_anothers = refresh.client_since.is_some_and(|since| self.terms.granted_at < since);
        let is_refused = is_for_gone || is_way_closed || is_anothers || matches!(standing, Standing::Refused(_));
        let kept = is_refused.then(|| self.clone());
        match (self.refresh(refresh, now), kept) {
            (Refreshed::Rotated(_), Some(kept)) => Refreshed::Repeated(kept),
            (outcome, _) => outcome,
        }
    }

    /// Decides a refresh. The store calls this and writes the outcome in one transaction.
    pub fn refresh(mut self, refresh: &Refresh, now: Millis) -> Refreshed {
        if refresh.generation > self.generation || !same(&refresh.proof, &self.proof(refresh.generation)) {
            return Refreshed::Unknown;
        }
        if refresh.client_id != self.terms.client_id {
            return Refreshed::OtherClient;
        }
        let is_bound = self.terms.dpop_key.is_some() && refresh.generation >= self.bound_from;
        // RFC 9449 §5: a confidential client may change its key. It may not drop it.
        if refresh.is_authenticated && is_bound && refresh.dpop_key.is_some() {
            self.terms.dpop_key.clone_from(&refresh.dpop_key);
        }
        if self.terms.dpop_key.is_some() && self.terms.dpop_key != refresh.dpop_key {
            // Whoever added the key at a refresh may be the thief, so a holder who cannot be them ends the grant.
            let is_second_holder = self.bound_from > 0 && (!is_bound || refresh.dpop_key.is_some());
            return if is_second_holder { Refreshed::Reused } else { Refreshed::OtherKey };
        }
        self.superseded.retain(|(at, _)| now < at + refresh.grace);
        if refresh.generation < self.superseded.first().map_or(self.generation, |(_, oldest)| *oldest) {
            return Refreshed::Reused;
        }
        if refresh.scope.as_ref().is_some_and(|scope| scope.first_outside(&self.terms.scope).is_some()) {
            return Refreshed::WiderScope;
        }
        if refresh.resource.as_ref().is_some_and(|resource| *resource != self.terms.resource) {
            return Refreshed::OtherResource;
        }
        if refresh.generation < self.generation {
            return Refreshed::Repeated(self);
        }
        // A token that gains a key is replaced all the same, so that its copies are told from it.
        if refresh.may_stay && (is_bound || (refresh.is_authenticated && refresh.dpop_key.is_none())) {
            return Refreshed::Rotated(Self { expires_at: now + refresh.idle, used_at: now, ..self });
        }
        match self.superseded.last_mut() {
            Some((at, _)) if *at / 1000 >= now / 1000 => *at = now.max(*at),
            _ => self.superseded.push((now, self.generation)),
        }
        let Some(generation) = self.generation.checked_add(1) else { return Refreshed::Unknown };
        if !is_bound && refresh.dpop_key.is_some() {
            (self.terms.dpop_key, self.bound_from) = (refresh.dpop_key.clone(), generation);
        }
        Refreshed::Rotated(Self { generation, expires_at: now + refresh.idle, used_at: now, ..self })
    }
}

/// Reads see only grants that have neither expired nor been revoked.
#[async_trait(?Send)]
pub trait GrantStore {
    /// Replaces a grant of the same id, whose tokens never left. One that was revoked stays revoked. False if the
    /// account has ended all that was approved before then, or the grant that paired it.
    async fn open(&self, at: &GrantRef, grant: &Grant) -> Result<bool, Unavailable>;

    /// Whether [`open_if_admitted`](Self::open_if_admitted) is on offer.
    #[doc(hidden)]
    fn opens_by_rules(&self) -> bool {
        false
    }

    /// Works out the standing by `rules`, and unless that is a refusal does what `open` does, in one atomic step.
    #[doc(hidden)]
    async fn open_if_admitted(&self, _: &GrantRef, _: &Grant, _rules: &Rules) -> Result<(Standing, bool), Unavailable> {
        Err(Unavailable("This store of grants applies no rules.".into()))
    }

    /// What the adapter needs to connect a browser's socket to the grant, which will say when it may have ended.
    fn ticket_to_watch(&self, at: &GrantRef) -> String;

    async fn get(&self, at: &GrantRef) -> Result<Option<Grant>, Unavailable>;

    /// Applies [`Grant::refresh`] in one atomic step.
    async fn refresh(&self, at: &GrantRef, refresh: &Refresh) -> Result<Refreshed, Unavailable>;

    /// Ends a grant, even one whose `open` is still on its way.
    async fn revoke(&self, at: &GrantRef) -> Result<(), Unavailable>;

    /// The same, and records `report` in that step. By default it is only tried once.
    #[doc(hidden)]
    async fn revoke_and_record(&self, at: &GrantRef, _report: &FollowUp) -> Result<(), Unavailable> {
        self.revoke(at).await
    }

    /// Whether [`refresh_if_admitted`](Self::refresh_if_admitted) does what it says.
    #[doc(hidden)]
    fn applies_rules(&self) -> bool {
        false
    }

    /// Works out the standing by the refresh's rules, and applies [`Grant::refresh_if_admitted`], in one atomic step.
    #[doc(hidden)]
    async fn refresh_if_admitted(
        &self,
        at: &GrantRef,
        refresh: &Refresh,
    ) -> Result<(Refreshed, Option<Standing>), Unavailable> {
        Ok((self.refresh(at, refresh).await?, None))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn new_grant() -> Grant {
        let terms = Terms {
            client_id: "cli".into(),
            scope: Scope::parse("read"),
            resource: "api".into(),
            claims: Map::new(),
            granted_at: 0,
            ..Terms::default()
        };
        Grant {
            terms,
            salt: "salt".into(),
            generation: 0,
            bound_from: 0,
            superseded: Vec::new(),
            expires_at: 1,
            used_at: 0,
        }
    }

    fn request(grant: &Grant, generation: u32, key: Option<&str>) -> Refresh {
        Refresh {
            generation,
            proof: grant.proof(generation),
            client_id: "cli".into(),
            scope: None,
            resource: None,
            dpop_key: key.map(Into::into),
            grace: 30_000,
            idle: 99_000,
            is_authenticated: false,
            may_stay: false,
            check: None,
            ways: Ways::default(),
            client_since: None,
        }
    }

    fn present(grant: &Grant, generation: u32, now: Millis) -> Refreshed {
        grant.clone().refresh(&request(grant, generation, None), now)
    }

    #[test]
    fn where_a_refresh_added_the_key_a_second_holder_ends_the_grant() {
        let Refreshed::Rotated(bound) = new_grant().refresh(&request(&new_grant(), 0, Some("a")), 0) else { panic!() };
        let outcome = |generation, key| bound.clone().refresh(&request(&bound, generation, key), 1);
        assert!(matches!(outcome(0, Some("a")), Refreshed::Repeated(_)));
        assert!(matches!(outcome(1, None), Refreshed::OtherKey));
        for (generation, key) in [(0, None), (0, Some("b")), (1, Some("b"))] {
            assert!(matches!(outcome(generation, key), Refreshed::Reused), "{generation} with {key:?}");
        }
    }

    #[test]
    fn a_copy_of_a_token_that_was_always_bound_ends_nothing() {
        let mut bound = rotated_at([0]);
        bound.terms.dpop_key = Some("a".into());
        for (generation, key) in [(0, None), (0, Some("b")), (1, None), (1, Some("b"))] {
            assert!(matches!(bound.clone().refresh(&request(&bound, generation, key), 60_000), Refreshed::OtherKey));
        }
    }

    #[test]
    fn a_refused_holders_token_does_not_turn_but_a_stolen_one_still_ends_the_grant() {
        let (grant, refused) = (rotated_at([0]), Standing::Refused(String::new()));
        let outcome =
            |generation| grant.clone().refresh_if_admitted(&request(&grant, generation, None), &refused, 60_000);
        assert!(matches!(outcome(1), Refreshed::Repeated(same) if same.generation == 1));
        assert!(matches!(outcome(0), Refreshed::Reused));
    }

    fn rotated_at(times: impl IntoIterator<Item = Millis>) -> Grant {
        times.into_iter().fold(new_grant(), |grant, now| match present(&grant, grant.generation, now) {
            Refreshed::Rotated(grant) => grant,
            _ => panic!("the current token must rotate"),
        })
    }

    #[test]
    fn each_old_token_has_its_own_grace_window() {
        let grant = rotated_at([1_000, 21_000]);
        assert!(matches!(present(&grant, 0, 30_999), Refreshed::Repeated(same) if same.generation == 2));
        assert!(matches!(present(&grant, 0, 31_000), Refreshed::Reused));
        assert!(matches!(present(&grant, 1, 50_999), Refreshed::Repeated(_)));
        assert!(matches!(present(&grant, 1, 51_000), Refreshed::Reused));
    }

    #[test]
    fn a_storm_of_refreshes_neither_grows_the_grant_nor_shortens_the_window() {
        let grant = rotated_at((0..4_000).map(|n| n * 10));
        assert!(grant.superseded.len() <= 31);
        assert!(matches!(present(&grant, 1_001, 40_000), Refreshed::Repeated(_)));
        assert!(matches!(present(&grant, 899, 40_000), Refreshed::Reused));
    }

    #[test]
    fn a_rotation_extends_the_lifetime() {
        assert_eq!(rotated_at([5_000]).expires_at, 104_000);
    }

    #[test]
    fn a_token_from_the_future_ends_nothing() {
        assert!(matches!(present(&new_grant(), 1, 0), Refreshed::Unknown));
    }
}
