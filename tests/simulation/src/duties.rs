//! Promise 9: what the server owes for the changes that it has acknowledged, and whether it has paid in the end.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::network::Network;

pub enum Duty {
    /// An audit event of this type about this account.
    Report(&'static str, String),
    /// A message of this kind to this address.
    Mail(&'static str, &'static str),
    /// No entry of the directory leads to this account.
    FreeAddress(String),
}

pub fn check_at_rest(Network { world, objects, neighbours, ledger, .. }: &Network) {
    let (mut events, entries) = (world.reported_changes(), objects.rows("postern_directory", "subject"));
    let is_decision = |event: &&Value| event["type"] == "approved" || event["type"] == "denied";
    let mut decided = BTreeSet::new();
    if !events.iter().filter(is_decision).all(|event| decided.insert(event["pendingId"].to_string())) {
        ledger.broke("One decision was reported as two");
    }
    for duty in ledger.duties.take() {
        let (is_done, promise) = match duty {
            // Each event pays for one change.
            Duty::Report(kind, account) => {
                let place = events.iter().position(|event| event["type"] == kind && event["accountId"] == account);
                (place.map(|place| events.swap_remove(place)).is_some(), "An acknowledged change was not reported")
            }
            Duty::Mail(kind, to) => (
                neighbours.mails.borrow().iter().any(|mail| mail["kind"] == kind && mail["to"] == to),
                "An acknowledged change was not told to its account's owner",
            ),
            Duty::FreeAddress(account) => {
                (entries.iter().all(|(_, row)| row[0] != account), "A deleted account kept its address")
            }
        };
        if !is_done {
            ledger.broke(promise);
        }
    }
    if !objects.rows("postern_follow_ups", "id").is_empty() {
        ledger.broke("A follow-up was never finished");
    }
}
