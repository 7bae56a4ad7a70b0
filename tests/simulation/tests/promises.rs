use postern_simulation::{failing, parsers::PARSERS, simulate};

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
        let run = |seed| simulate(seed, Some((guard, without)));
        let seed = (0..1000).find(|seed| run(*seed).iter().any(|broken| broken == promise));
        let seed = seed.unwrap_or_else(|| panic!("nothing broke without {guard:?}"));
        assert_eq!(run(seed), run(seed));
    }
}

#[test]
fn no_sample_of_the_fuzzer_panics_or_gets_a_500() {
    assert!(PARSERS.iter().all(|parser| !parser.samples.is_empty()));
    PARSERS.iter().for_each(|parser| parser.samples.iter().for_each(|sample| (parser.feed)(sample.as_bytes())));
}
