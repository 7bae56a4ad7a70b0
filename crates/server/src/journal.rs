//! The port that keeps audit events, so that they can be read again.

use async_trait::async_trait;
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    Unavailable,
    audit::{Event, Kind},
    follow_ups::Work,
    pending::FlowKind,
};

/// An event as it is kept. Its JSON is a stored format, and has the keys of a line of the log.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Kept {
    pub id: String,
    #[serde(rename = "type")]
    pub kind: Kind,
    pub at: Millis,
    pub flow: Option<FlowKind>,
    pub pending_id: Option<String>,
    pub account_id: Option<String>,
    pub client_id: Option<String>,
    pub address: Option<String>,
    pub user_agent: Option<String>,
    pub detail: Option<String>,
    pub actor_id: Option<String>,
}

impl Kept {
    pub fn of(event: Event, id: String) -> Self {
        let Event { kind, at, flow, pending_id, account_id, client_id, address, user_agent, detail, actor_id, .. } =
            event;
        let detail = detail.map(Into::into);
        Self { id, kind, at, flow, pending_id, account_id, client_id, address, user_agent, detail, actor_id }
    }
}

#[async_trait(?Send)]
pub trait Journal {
    /// Takes an event that nothing will send again. It cannot fail or wait.
    fn note(&self, event: &Event);

    /// For the report of a stored change, which comes again until this succeeds.
    fn keep(&self, event: &Event) -> Work;

    /// An account's last few, newest first.
    async fn recent(&self, subject: &str) -> Result<Vec<Kept>, Unavailable>;
}
