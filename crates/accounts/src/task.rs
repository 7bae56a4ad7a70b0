//! The follow-ups that the accounts record. Their JSON is a stored format.

use postern_server::{
    follow_ups::{FollowUp, GIVEN_UP_AFTER},
    secrets::digest,
};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};
use serde_json::json;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Task {
    /// The account has gained or lost this key of the directory.
    Reconcile { key: String, subject: String },
    /// A message, encrypted under the root secret.
    Send(String),
}

pub(crate) fn reconcile(key: String, subject: &str, now: Millis) -> FollowUp {
    let task = json!(Task::Reconcile { key, subject: subject.into() });
    let id = digest(format!("{task} {now}").as_bytes());
    FollowUp::for_identity(id, now + GIVEN_UP_AFTER, "a directory entry", task).prompt(true)
}
