//! Whichever hop of an operation fails, and however, trying again leaves what one clean run leaves.

use std::collections::BTreeSet;

use postern_simulation::{
    Fault::{self, CallLost, CutAfter, CutBefore, ReplyLost},
    sweep::{OPERATIONS, Trial},
};

/// Where the result may differ. docs/security.md gives the reason for each.
struct Exception {
    operations: &'static [&'static str],
    /// Empty for any.
    hops: &'static [&'static str],
    faults: &'static [Fault],
    /// What the facts that differ begin with.
    facts: &'static [&'static str],
}

const COMMITTED: &[Fault] = &[ReplyLost, CutAfter];

const EXCEPTIONS: [Exception; 10] = [
    // A client that hangs up once its approval or its code is spent has to ask again.
    Exception {
        operations: &["device_approved", "device_confirmed", "browser_approved"],
        hops: &["consume", "open_grant", "poll_bidding", "get_bidding", "open_admitted"],
        faults: &[CutBefore, CutAfter],
        facts: &["answer", "event approved", "event far_approval", "mail far_approval", "grant 0"],
    },
    Exception { operations: &["pairing"], hops: &[], faults: &[CutBefore, CutAfter], facts: &["answer", "grant 0"] },
    // A provider's code works once, so the person goes there again.
    Exception {
        operations: &["sign_in_by_provider", "sign_up_by_provider", "link"],
        hops: &[],
        faults: &Fault::ALL,
        facts: &["answer /auth/oauth/github"],
    },
    Exception {
        operations: &["sign_in_by_provider", "sign_up_by_provider"],
        hops: &["change_account"],
        faults: &[CutAfter],
        facts: &["answer", "session", "account devices", "mail new_device", "event signed_in"],
    },
    // Nothing in these requests tells a repeat from a second one.
    Exception {
        operations: &["client_credentials", "registration"],
        hops: &["open_grant", "put_client"],
        faults: COMMITTED,
        facts: &["grant 0", "client"],
    },
    Exception {
        operations: &["new_backup_codes", "end_all_sessions", "admin_sign_out", "end_far_device"],
        hops: &["change_account", "revoke_and_record"],
        faults: COMMITTED,
        facts: &["event", "mail mfa_changed"],
    },
    // A repeat says what it found: nothing left to end, or an account that is there.
    Exception {
        operations: &["api_revoke"],
        hops: &["change_account"],
        faults: COMMITTED,
        facts: &["event admin_action", "answer /admin/"],
    },
    Exception { operations: &["api_move_in"], hops: &[], faults: &Fault::ALL, facts: &["answer /admin/"] },
    // A repeat is a second withdrawal, which gets the next number.
    Exception {
        operations: &["withdraw_consent"],
        hops: &["change_account"],
        faults: COMMITTED,
        facts: &["account withdrawn"],
    },
    // The admin is shown a link that could not be mailed at once.
    Exception {
        operations: &["invitation_sent"],
        hops: &["deliver"],
        faults: &[CallLost, ReplyLost],
        facts: &["answer /auth/invite"],
    },
];

/// Facts of a clean run that an exception may put another of the same kind in the place of.
const REPLACEABLE: [&str; 3] = ["answer /auth/invite", "answer /admin/", "account withdrawn"];

impl Exception {
    /// Nothing that a clean run stores, mails or reports may ever be missing.
    fn covers(&self, operation: &str, trial: &Trial) -> bool {
        let is_listed = |fact: &String| self.facts.iter().any(|start| fact.starts_with(start));
        self.operations.contains(&operation)
            && (self.hops.is_empty() || self.hops.contains(&trial.hop.as_str()))
            && self.faults.contains(&trial.fault)
            && trial.extra.iter().all(is_listed)
            && trial.missing.iter().all(|fact| {
                REPLACEABLE
                    .iter()
                    .any(|kind| fact.starts_with(kind) && trial.extra.iter().any(|it| it.starts_with(kind)))
            })
    }
}

fn sweep(has_policy: bool) {
    let (mut trials, mut needed, mut wrong) = (0, BTreeSet::new(), Vec::new());
    for operation in OPERATIONS {
        let all = operation.sweep(has_policy);
        assert!(!all.is_empty(), "{} makes no hop", operation.name);
        trials += all.len();
        for trial in all.iter().filter(|it| !(it.missing.is_empty() && it.extra.is_empty())) {
            match EXCEPTIONS.iter().position(|exception| exception.covers(operation.name, trial)) {
                Some(place) => drop(needed.insert(place)),
                None => wrong.push(format!("{}: {trial:?}", operation.name)),
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert_eq!((OPERATIONS.len(), needed.len()), (60, EXCEPTIONS.len()));
    assert!(trials > 1500, "only {trials} trials");
}

#[test]
fn every_operation_survives_a_fault_at_each_hop() {
    sweep(false);
}

#[test]
fn so_it_does_where_the_host_has_a_policy() {
    sweep(true);
}
