//! The follow-ups that the accounts record. Their JSON is a stored format.

use postern_server::{
    follow_ups::{FollowUp, GIVEN_UP_AFTER},
    secrets::digest,
};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::account::Listing;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Task {
    /// The account has gained or lost this key of the directory.
    Reconcile {
        key: String,
        subject: String,
    },
    /// A message, encrypted under the root secret.
    Send(String),
    List(Listing),
}

pub(crate) fn list(listing: Listing, now: Millis) -> FollowUp {
    let id = format!("listing {}", listing.revision);
    FollowUp::for_identity(id, now + GIVEN_UP_AFTER, "an entry in the list of users", json!(Task::List(listing)))
}

pub(crate) fn reconcile(key: String, subject: &str, now: Millis) -> FollowUp {
    let task = json!(Task::Reconcile { key, subject: subject.into() });
    let id = digest(format!("{task} {now}").as_bytes());
    FollowUp::for_identity(id, now + GIVEN_UP_AFTER, "a directory entry", task).prompt(true)
}
