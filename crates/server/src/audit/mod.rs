//! The record of who did what, and the port that takes it. An event never holds a secret.

mod kept;

use std::rc::Rc;

use postern_wire::Millis;
use serde::{Deserialize, Serialize};

#[doc(hidden)]
pub use self::kept::Kept;
pub(crate) use self::kept::Stored;
use crate::{
    Runtime, Server,
    http::Request,
    pending::{FlowKind, Record},
};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Kind {
    Started,
    Approved,
    Denied,
    Expired,
    Issued,
    BadVerifier,
    BadChallenge,
    Replay,
    Refreshed,
    RefreshReuse,
    Revoked,
    Limited,
    CodeSent,
    WrongCode,
    SignedIn,
    SignedOut,
    SignedUp,
    SignInRefused,
    WrongPassword,
    PasswordChanged,
    Recovered,
    MfaPassed,
    MfaChanged,
    Invited,
    InviteAccepted,
    Linked,
    Unlinked,
    TermsAnswered,
    ImpossibleTravel,
    SessionRenewed,
    AdminAction,
    Registered,
    /// Beside `Approved`, for a device on another network.
    FarApproval,
    Alerted,
    UsernameChanged,
    EmailChanged,
    AccountClosed,
    PasskeyAdded,
    PasskeyRemoved,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Event {
    #[serde(rename = "type")]
    pub kind: Kind,
    pub at: Millis,
    pub flow: Option<FlowKind>,
    /// Also the id of the grant that the request bought.
    pub pending_id: Option<String>,
    pub account_id: Option<String>,
    pub client_id: Option<String>,
    pub address: Option<String>,
    pub user_agent: Option<String>,
    pub detail: Option<&'static str>,
    /// The admin who acted, or `client:` and the id of a client that did so for itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub actor_id: Option<String>,
    /// An event that reports a stored change is delivered at least once. A repeat has the same id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
}

pub trait Audit {
    /// Cannot fail or wait: a sink that is down must not stop a sign-in.
    fn record(&self, event: Event);
}

/// Writes each event as a line of JSON.
pub struct LogAudit(pub Rc<dyn Runtime>);

impl Audit for LogAudit {
    fn record(&self, event: Event) {
        self.0.log(&serde_json::to_string(&event).unwrap_or_default());
    }
}

impl Event {
    pub fn new(kind: Kind) -> Self {
        let (flow, pending_id, account_id, client_id, address, user_agent, detail) = Default::default();
        Self {
            kind,
            at: 0,
            flow,
            pending_id,
            account_id,
            client_id,
            address,
            user_agent,
            detail,
            actor_id: None,
            id: None,
        }
    }

    pub(crate) fn about(kind: Kind, record: &Record) -> Self {
        Self::new(kind).flow(record.flow()).pending(&record.handle.id).client(&record.client_id)
    }

    pub(crate) fn flow(self, flow: FlowKind) -> Self {
        Self { flow: Some(flow), ..self }
    }

    #[doc(hidden)]
    pub fn pending(self, id: &str) -> Self {
        Self { pending_id: Some(id.into()), ..self }
    }

    #[doc(hidden)]
    pub fn client(self, id: &str) -> Self {
        Self { client_id: Some(id.into()), ..self }
    }

    pub fn account(self, subject: &str) -> Self {
        Self { account_id: Some(subject.into()), ..self }
    }

    pub fn actor(self, subject: &str) -> Self {
        Self { actor_id: Some(subject.into()), ..self }
    }

    pub fn detail(self, detail: &'static str) -> Self {
        Self { detail: Some(detail), ..self }
    }
}

impl Server {
    /// Records `event`, with the time and with the address and user agent of the request that caused it.
    pub fn audit(&self, request: &Request, event: Event) {
        let event = self.stamped(request, event);
        self.ports.journal.iter().for_each(|journal| journal.note(&event));
        self.ports.audit.record(event);
    }

    pub(crate) fn stamped(&self, request: &Request, event: Event) -> Event {
        let address = request.address().map(|address| address.to_string());
        Event { at: self.now(), address, user_agent: request.user_agent(), ..event }
    }
}
