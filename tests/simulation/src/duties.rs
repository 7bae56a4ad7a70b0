//! Promise 9: what the server owes for the changes that it has acknowledged, and whether it has paid in the end.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::network::Network;

pub enum Duty {
    /// An audit event of this type about this account or client. The journal has it too.
    Report(&'static str, String),
    /// A message of this kind to this address.
    Mail(&'static str, &'static str),
    /// No entry of the directory leads to this account.
    FreeAddress(String),
    /// The list of users gives this account this standing, or none.
    Listing(String, Option<&'static str>),
    /// The site hears that the session with this subject and `sid` has ended.
    Logout([String; 2]),
}

pub fn check_at_rest(Network { world, objects, neighbours, ledger, .. }: &Network) {
    let (mut events, entries) = (world.reported_changes(), objects.rows("postern_directory", "subject"));
    let is_decision = |event: &&Value| event["type"] == "approved" || event["type"] == "denied";
    let mut decided = BTreeSet::new();
    if !events.iter().filter(is_decision).all(|event| decided.insert(event["pendingId"].to_string())) {
        ledger.broke("One decision was reported as two");
    }
    let journal = objects.rows("postern_events", "id");
    for duty in ledger.duties.take() {
        let (is_done, promise) = match duty {
            // Each event pays for one change.
            Duty::Report(kind, whom) => {
                let is_about = |event: &Value| event["accountId"] == whom || event["clientId"] == whom;
                let place = events.iter().position(|event| event["type"] == kind && is_about(event));
                match place.map(|place| events.swap_remove(place)) {
                    Some(event) => (
                        journal.iter().filter(|(_, row)| row[0] == event["id"]).count() == 1,
                        "An acknowledged change is not in the journal once",
                    ),
                    None => (false, "An acknowledged change was not reported"),
                }
            }
            Duty::Listing(account, standing) => {
                let listed = objects.rows("postern_roster", "subject, summary ->> 'standing'");
                let own = listed.iter().find(|(_, row)| row[0] == account).and_then(|(_, row)| row[1].as_str());
                (own == standing, "The list of users missed a change")
            }
            Duty::Logout(session) => {
                (neighbours.logouts.borrow().contains(&session), "A site was not told of a logout")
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
