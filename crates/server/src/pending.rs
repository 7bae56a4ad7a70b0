//! The pending record, which a sign-in is from its start to its token, and the port that stores it.
//!
//! `pending → approved | denied`, `approved → consumed`. Each operation is one atomic step, guarded on the state.
//! The JSON of [`Asked`] and [`Consent`] is a stored format: add only fields that may be absent.

use async_trait::async_trait;
use postern_wire::{Millis, Scope};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{Unavailable, follow_ups::FollowUp, wishes::Wishes};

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

/// Reads see only records that have not expired.
#[async_trait(?Send)]
pub trait PendingStore {
    async fn put(&self, record: &Record) -> Result<Put, Unavailable>;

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
