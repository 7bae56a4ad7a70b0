use postern_simulation::{Sabotage, failing, parsers::PARSERS, simulate};

fn assert_missed(sabotage: Sabotage, promise: &str) {
    let run = |seed| simulate(seed, Some(sabotage));
    let seed = (0..1000).find(|seed| run(*seed).iter().any(|broken| broken == promise));
    let seed = seed.unwrap_or_else(|| panic!("no seed with {sabotage:?} shows: {promise}"));
    assert_eq!(run(seed), run(seed));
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
        assert_missed(Sabotage::Sql(guard, without), promise);
    }
}

#[test]
fn the_gate_is_missed_when_it_is_removed() {
    assert_missed(Sabotage::NoGate, "A token's roles were not today's");
    assert_missed(Sabotage::NoGate, "A token was issued to an account that the policy denies");
}

#[test]
fn grants_that_outlive_a_recovery_are_noticed() {
    let ends_none = Sabotage::Sql("body = NULL WHERE body IS NOT NULL", "body = NULL WHERE FALSE");
    assert_missed(ends_none, "A token was issued after its account was closed or recovered");
}

#[test]
fn follow_ups_are_missed_when_they_are_not_kept() {
    let keeps_none = Sabotage::Sql("INSERT OR REPLACE INTO postern_follow_ups VALUES", "VALUES");
    assert_missed(keeps_none, "An acknowledged change was not reported");
    assert_missed(keeps_none, "An acknowledged change was not told to its account's owner");
    assert_missed(keeps_none, "A deleted account kept its address");
}

#[test]
fn no_sample_of_the_fuzzer_panics_or_gets_a_500() {
    assert!(PARSERS.iter().all(|parser| !parser.samples.is_empty()));
    PARSERS.iter().for_each(|parser| parser.samples.iter().for_each(|sample| (parser.feed)(sample.as_bytes())));
}
