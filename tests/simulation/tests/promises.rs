use postern_simulation::{Sabotage, failing, simulate};

/// Some seed breaks each promise, and the last of those seeds replays.
fn assert_missed(sabotage: Sabotage, promises: &[&str]) {
    let mut unseen = promises.to_vec();
    for seed in 0..1000 {
        let broken = simulate(seed, Some(sabotage));
        unseen.retain(|promise| !broken.iter().any(|it| it == promise));
        if unseen.is_empty() {
            println!("{sabotage:?} is missed by seed {seed}");
            return assert_eq!(broken, simulate(seed, Some(sabotage)));
        }
    }
    panic!("no seed with {sabotage:?} shows: {unseen:?}");
}

#[test]
fn a_thousand_seeds_break_no_promise() {
    assert_eq!(failing(0..1000), []);
}

#[test]
fn each_guard_that_is_taken_out_is_missed_and_its_seed_replays() {
    for (guard, without, promise) in [
        ("AND state = 'approved' RETURNING", "RETURNING", "One approval bought two tokens"),
        ("AND state = 'pending' AND (viewer", "AND (viewer", "A decision was taken twice"),
        ("AND claim = ?", "AND ? IS NOT NULL", "One approval bought two tokens"),
        ("SET state = 'approved', claim = NULL", "SET claim = NULL", "An acknowledged approval was lost"),
        (
            "INSERT OR REPLACE INTO postern_grants",
            "INSERT OR IGNORE INTO postern_grants",
            "A grant that had ended was refreshed",
        ),
        ("hits = excluded.hits", "hits = '[]'", "A sixth wrong user code was answered in a minute"),
        (
            "postern_codes VALUES (?, ?, ?)",
            "postern_codes VALUES (?, ?, json_set(?, '$.tries_left', 5))",
            "A sign-in code was tried a sixth time",
        ),
    ] {
        assert_missed(Sabotage::Sql(guard, without), &[promise]);
    }
}

#[test]
fn a_passkeys_repeated_answer_opens_no_session_once_it_has_been_removed() {
    assert_eq!(simulate(202_289, None), Vec::<String>::new());
}

#[test]
fn the_gate_is_missed_when_it_is_removed() {
    assert_missed(
        Sabotage::NoGate,
        &["A token's roles were not today's", "A token was issued to an account that the policy denies"],
    );
}

#[test]
fn grants_that_outlive_their_end_are_noticed() {
    assert_missed(
        Sabotage::Sql("body = NULL WHERE body IS NOT NULL", "body = NULL WHERE FALSE"),
        &[
            "A token was issued after its account was closed or recovered",
            "A client got a token after its consent was withdrawn",
        ],
    );
}

#[test]
fn follow_ups_are_missed_when_they_are_not_kept() {
    assert_missed(
        Sabotage::Sql("INSERT OR REPLACE INTO postern_follow_ups VALUES", "VALUES"),
        &[
            "An acknowledged change was not reported",
            "An acknowledged change was not told to its account's owner",
            "A deleted account kept its address",
            "The list of users missed a change",
            "A site was not told of a logout",
            "A far approval was not told once",
        ],
    );
}

#[test]
fn a_journal_that_keeps_nothing_is_noticed() {
    let keeps_none = Sabotage::Sql(
        "INSERT OR IGNORE INTO postern_events VALUES (?, ?, ?, ?, ?, ?) RETURNING 1",
        "SELECT ?, ?, ?, ?, ?, ?",
    );
    assert_missed(keeps_none, &["An acknowledged change is not in the journal once"]);
}

#[test]
fn a_change_to_a_client_that_is_not_stored_is_noticed() {
    assert_missed(
        Sabotage::Sql("INSERT OR REPLACE INTO postern_managed", "INSERT OR IGNORE INTO postern_managed"),
        &[
            "A client that was disabled got a token",
            "A client that was deleted got a token",
            "A secret that was replaced got a token",
            "A token had a scope that its client had lost",
        ],
    );
}

#[test]
fn an_isolate_that_keeps_old_settings_is_noticed() {
    assert_missed(
        Sabotage::StaleIsolate,
        &[
            "A workload that is no longer trusted got a token",
            "A workload's token outlived the trust in it",
            "A secret that was replaced got a token",
        ],
    );
}

#[test]
fn a_forged_signature_that_passes_is_noticed() {
    assert_missed(
        Sabotage::AnySignature,
        &[
            "An assertion that is not trusted got a token",
            "A forged passkey got in",
            "A link alone signed somebody out",
        ],
    );
}

#[test]
fn sessions_that_are_not_ended_are_noticed() {
    assert_missed(
        Sabotage::Sql("DELETE FROM postern_sessions WHERE id = ?", "SELECT ?"),
        &[
            "A session outlived its logout",
            "A site was signed in by a session that had ended",
            "A session outlived the passkey that opened it",
        ],
    );
}

#[test]
fn what_is_not_stored_of_a_passkey_or_a_consent_is_noticed() {
    let keeps_counter =
        Sabotage::Sql("INSERT OR REPLACE INTO postern_passkeys", "INSERT OR IGNORE INTO postern_passkeys");
    assert_missed(keeps_counter, &["A copy of a passkey got in with an old counter"]);
    let forgets =
        Sabotage::Sql("postern_profile VALUES (1, ?)", "postern_profile VALUES (1, json_remove(?, '$.remembered'))");
    assert_missed(forgets, &["A consent was forgotten"]);
}
