use postern_simulation::{
    Sabotage,
    far::{BY_GUESSING, BY_LINK, BY_PLAIN_CLIENT, BY_RACING, attack},
};

fn some_seed_breaks(promise: &str, far_approval: &str, sabotage: Option<Sabotage>) -> bool {
    (0..100).any(|seed| attack(seed, far_approval, sabotage).iter().any(|broken| broken == promise))
}

#[test]
fn under_confirm_no_attack_gets_a_token_and_the_honest_device_does() {
    let outcomes = (0..300).map(|seed| (seed, attack(seed, "confirm", None)));
    assert_eq!(outcomes.filter(|(_, broken)| !broken.is_empty()).collect::<Vec<_>>(), []);
}

#[test]
fn under_allow_the_same_attacks_work() {
    for promise in [BY_LINK, BY_PLAIN_CLIENT, BY_RACING] {
        assert!(some_seed_breaks(promise, "allow", None), "{promise}");
    }
}

#[test]
fn the_count_of_tries_and_the_kept_mail_are_missed_when_they_are_taken_out() {
    assert!(some_seed_breaks(BY_GUESSING, "confirm", Some(Sabotage::Sql("hits = excluded.hits", "hits = '[]'"))));
    let keeps_none = Sabotage::Sql("INSERT OR REPLACE INTO postern_follow_ups VALUES", "VALUES");
    assert!(some_seed_breaks("A far approval was not told once", "confirm", Some(keeps_none)));
}
