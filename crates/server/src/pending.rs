//! The pending record, which a sign-in is from its start to its token, and the port that stores it.
//!
//! `pending → approved | denied`, `approved → consumed`. Each operation is one atomic step, guarded on the state.
//! The JSON of [`Asked`] and [`Consent`] is a stored format: add only fields that may be absent.

use async_trait::async_trait;
use postern_wire::{Millis, Scope};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{Unavailable, basis::Basis, follow_ups::FollowUp, limits::Hit, secrets::same, wishes::Wishes};

/// Where a record is. Codes carry this, so reaching a record takes one hop whatever the shard count is by then.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Handle {
    pub shard: u16,
    pub expires_at: Millis,
    /// The keyed hash of the device code's or browser request's secret.
    pub id: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub handle: Handle,
    pub client_id: String,
    /// The keyed hash of a device's user code.
    pub user_code: Option<String>,
    pub asked: Asked,
    /// The account that has the confirmation open. While it is set, no other may decide.
    pub viewer: Option<String>,
    pub state: State,
}

/// What the client asked for, fixed at the start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Asked {
    pub scope: Scope,
    pub resource: String,
    pub at: Millis,
    pub address: Option<String>,
    pub place: Option<String>,
    /// Present in the code flow.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub callback: Option<Callback>,
    /// The thumbprint of the DPoP key that has to redeem it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) dpop_key: Option<String>,
    #[serde(default, skip_serializing_if = "Wishes::is_empty")]
    pub(crate) wishes: Wishes,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) device: Option<Device>,
    /// The key of the count of starts that it belongs to, in a store that counts the records themselves.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) counted_as: Option<String>,
}

/// What is known of a device. One whose store has lost this is far, and cannot confirm.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Device {
    /// Its own claim.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<String>,
    /// Only if it is known to be its own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) network: Option<String>,
    /// Whether it can ask its person for six digits.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) can_confirm: bool,
}

impl Asked {
    pub(crate) fn device_name(&self) -> Option<String> {
        self.device.as_ref()?.name.clone()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Callback {
    pub redirect_uri: String,
    /// False when the client left it out and its only registered one was taken.
    pub redirect_named: bool,
    pub challenge: String,
    pub state: Option<String>,
    /// The hash of the cookie of the browser that began the request.
    pub browser: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Pending,
    Approved(Consent),
    Denied,
    Consumed(Consent),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Consent {
    pub subject: String,
    pub scope: Scope,
    pub claims: Map<String, Value>,
    /// In the code flow, the keyed hash of the authorization code.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub code: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<Millis>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FlowKind {
    Device,
    Pkce,
    Pairing,
}

impl Record {
    pub fn flow(&self) -> FlowKind {
        if self.asked.callback.is_some() { FlowKind::Pkce } else { FlowKind::Device }
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Put {
    Stored,
    UserCodeTaken,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Decided {
    Done,
    NotFound,
    AlreadyDecided,
    Expired,
    OtherViewer,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Poll {
    pub handle: Handle,
    pub client_id: String,
    /// If this poll is accepted, the next gets `slow_down` when it comes sooner than this.
    pub spacing: Millis,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Polled {
    Waiting,
    TooSoon,
    Approved(Box<Record>),
    Denied,
    OtherClient,
    /// Unknown, expired or consumed.
    Gone,
}

#[doc(hidden)]
#[derive(Clone, Copy)]
pub enum Decision<'a> {
    Approve(&'a Consent),
    /// With the subject that denies.
    Deny(&'a str),
}

/// Asks that an approval be consumed in the step that finds it, which spares a hop.
#[doc(hidden)]
#[derive(Clone, Serialize, Deserialize)]
pub struct Bid {
    pub claim: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) resource: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) exchange: Option<Exchange>,
}

/// What a code's exchange has shown. It holds neither the code nor the verifier.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Exchange {
    pub(crate) client_id: String,
    pub(crate) code_hash: String,
    pub(crate) challenge: String,
    pub(crate) redirect_uri: String,
}

impl Bid {
    /// True only if no check that the token endpoint makes of the record can fail. Any other is left to those checks.
    pub fn wins(&self, Record { client_id, asked, state, .. }: &Record) -> bool {
        let State::Approved(consent) = state else { return false };
        let is_shown = match (&self.exchange, &asked.callback, &consent.code) {
            (None, None, _) => true,
            (Some(shown), Some(callback), Some(code_hash)) => {
                same(shown.code_hash.as_bytes(), code_hash.as_bytes())
                    && same(shown.challenge.as_bytes(), callback.challenge.as_bytes())
                    && (&shown.client_id, &shown.redirect_uri) == (client_id, &callback.redirect_uri)
            }
            _ => false,
        };
        is_shown
            && asked.dpop_key.is_none()
            && !Basis::needs_digits(&consent.claims)
            && self.resource.as_ref().is_none_or(|named| *named == asked.resource)
    }
}

/// What a poll with a [`Bid`] came to.
#[doc(hidden)]
pub enum Collected {
    /// The record as it was before the bid consumed it.
    Won(Box<Record>),
    /// It was waiting, and has been held. True if that was to its end, as for [`PendingStore::watch`].
    Held(bool),
    Polled(Polled),
}

/// Reads see only records that have not expired.
#[async_trait(?Send)]
pub trait PendingStore {
    async fn put(&self, record: &Record) -> Result<Put, Unavailable>;

    /// Whether the three methods below do in one step what they say. By default they leave the rest to the caller.
    #[doc(hidden)]
    fn joins_steps(&self) -> bool {
        false
    }

    /// Stores a record if its count has room, or else says how long until it has. The record lies in the count's shard.
    #[doc(hidden)]
    async fn put_counted(&self, record: &Record, _hit: &Hit) -> Result<Result<Put, Millis>, Unavailable> {
        self.put(record).await.map(Ok)
    }

    /// The record as it was, and whether the bid has consumed it.
    #[doc(hidden)]
    async fn get_bidding(&self, handle: &Handle, _bid: &Bid) -> Result<(Option<Record>, bool), Unavailable> {
        Ok((self.get(handle).await?, false))
    }

    /// Polls, and then either consumes the record or watches it for up to `hold`.
    #[doc(hidden)]
    async fn poll_bidding(&self, poll: &Poll, _bid: &Bid, _hold: Option<Millis>) -> Result<Collected, Unavailable> {
        self.poll(poll).await.map(Collected::Polled)
    }

    async fn get(&self, handle: &Handle) -> Result<Option<Record>, Unavailable>;

    async fn lookup(&self, shard: u16, user_code: &str) -> Result<Option<Record>, Unavailable>;

    /// Makes `subject` the viewer of a pending record that has no other, or with `viewing` false, undoes that.
    async fn view(&self, handle: &Handle, subject: &str, viewing: bool) -> Result<Decided, Unavailable>;

    async fn approve(&self, handle: &Handle, consent: &Consent) -> Result<Decided, Unavailable>;

    async fn deny(&self, handle: &Handle, subject: &str) -> Result<Decided, Unavailable>;

    /// Approves or denies, and if that is done, records `follow_ups` in the same step. By default they are tried once.
    #[doc(hidden)]
    async fn decide(
        &self,
        handle: &Handle,
        decision: Decision<'_>,
        _follow_ups: &[FollowUp],
    ) -> Result<Decided, Unavailable> {
        match decision {
            Decision::Approve(consent) => self.approve(handle, consent).await,
            Decision::Deny(subject) => self.deny(handle, subject).await,
        }
    }

    /// Notes that user codes may lie in this many `shards` until then, and gives the most that any may lie in now.
    #[doc(hidden)]
    async fn widest(&self, shards: u16, _until: Millis) -> Result<u16, Unavailable> {
        Ok(shards)
    }

    /// Writes nothing.
    async fn poll(&self, poll: &Poll) -> Result<Polled, Unavailable>;

    /// True for exactly one caller, who marks the record with a random `claim`.
    async fn consume(&self, handle: &Handle, claim: &str) -> Result<bool, Unavailable>;

    /// Back to approved, if the record was consumed under `claim`.
    async fn release(&self, handle: &Handle, claim: &str) -> Result<(), Unavailable>;

    /// Whether [`watch`](Self::watch) is on offer.
    fn can_watch(&self) -> bool {
        false
    }

    /// Returns true once the record is no longer pending or `limit` has passed, and false if it cannot listen.
    async fn watch(&self, _handle: &Handle, _limit: Millis) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::basis::Distance;

    fn approved(callback: Option<Callback>) -> Record {
        let asked = json!({ "scope": "read", "resource": "api", "at": 0, "callback": callback });
        let (scope, code) = (Scope::parse("read"), Some("hash".into()));
        Record {
            handle: Handle { shard: 0, expires_at: 1, id: "id".into() },
            client_id: "cli".into(),
            user_code: None,
            asked: serde_json::from_value(asked).unwrap(),
            viewer: None,
            state: State::Approved(Consent { subject: "a".into(), scope, claims: Map::new(), code, at: None }),
        }
    }

    fn bid(resource: Option<&str>, shown: Option<[&str; 4]>) -> Bid {
        let exchange = shown.map(|it| it.map(String::from)).map(|[client_id, code_hash, challenge, redirect_uri]| {
            Exchange { client_id, code_hash, challenge, redirect_uri }
        });
        Bid { claim: "claim".into(), resource: resource.map(Into::into), exchange }
    }

    #[test]
    fn a_polls_bid_wins_only_an_approval_that_asks_nothing_more() {
        let wins = |change: fn(&mut Record)| {
            let mut record = approved(None);
            change(&mut record);
            bid(Some("api"), None).wins(&record)
        };
        assert!(wins(|_| {}));
        assert!(!wins(|record| record.state = State::Pending));
        assert!(!wins(|record| record.asked.resource = "other".into()));
        assert!(!wins(|record| record.asked.dpop_key = Some("key".into())));
        assert!(!wins(|record| {
            let State::Approved(consent) = &mut record.state else { return };
            Basis { distance: Some(Distance::FarWithDigits), ..Basis::default() }.put_in(&mut consent.claims);
        }));
    }

    #[test]
    fn an_exchanges_bid_wins_only_with_all_that_it_has_to_show() {
        let right = ["cli", "hash", "challenge", "app:/done"];
        let [_, _, challenge, redirect_uri] = right.map(String::from);
        let record = approved(Some(Callback {
            redirect_uri,
            redirect_named: true,
            challenge,
            state: None,
            browser: "b".into(),
        }));
        assert!(bid(None, Some(right)).wins(&record));
        assert!(!bid(None, None).wins(&record) && !bid(None, Some(right)).wins(&approved(None)));
        for at in 0..right.len() {
            let mut shown = right;
            shown[at] = "other";
            assert!(!bid(None, Some(shown)).wins(&record), "{shown:?}");
        }
    }
}
