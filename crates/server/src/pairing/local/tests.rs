//! The rules of a tool's pairing, on a clock that the tests move.

use std::cell::Cell;

use futures_util::future::LocalBoxFuture;

use super::*;

/// Its randomness is a hashed counter, which the pairings of one test share.
struct Clock {
    now: Cell<Millis>,
    draws: Cell<u64>,
}

impl Runtime for Clock {
    fn now(&self) -> Millis {
        self.now.get()
    }

    fn fill_random(&self, bytes: &mut [u8]) {
        let drawn = digest(&self.draws.replace(self.draws.get() + 1).to_be_bytes());
        bytes.iter_mut().zip(drawn.bytes().cycle()).for_each(|(byte, drawn)| *byte = drawn);
    }

    fn log(&self, _: &str) {}

    fn pause(&self, _: Millis) -> LocalBoxFuture<'_, ()> {
        Box::pin(async {})
    }

    fn after_reply(&self, _: LocalBoxFuture<'static, ()>) {}
}

impl Clock {
    fn pass(&self, millis: Millis) {
        self.now.set(self.now.get() + millis);
    }
}

fn start() -> (Rc<Clock>, LocalPairing) {
    let clock = Rc::new(Clock { now: Cell::new(1_000_000_000_000), draws: Cell::new(0) });
    (clock.clone(), LocalPairing::new(clock, None).unwrap())
}

fn guess(tool: &mut LocalPairing, ua: &str) {
    let wrong = if tool.code() == "000000" { "000001" } else { "000000" };
    assert_eq!(tool.exchange(wrong, Some(ua), None), None);
}

fn flood(tool: &mut LocalPairing, ua_of: impl Fn(u32) -> String) {
    (0..100).for_each(|n| guess(tool, &ua_of(n)));
}

fn type_code(tool: &mut LocalPairing, ua: &str) -> Option<String> {
    let code = tool.code().to_owned();
    tool.exchange(&code, Some(ua), None)
}

fn open_link(tool: &mut LocalPairing, (code, id): &(String, String)) -> Option<String> {
    tool.attempt(Attempt { code: code.clone(), pairing_id: Some(id.clone()), ..Attempt::default() })
}

fn failures(tool: &LocalPairing) -> u64 {
    serde_json::from_str::<serde_json::Value>(&tool.save()).unwrap().get("failures").unwrap().as_u64().unwrap()
}

#[test]
fn a_guesser_delays_itself_and_not_the_owner() {
    let (clock, mut tool) = start();
    for _ in 0..600 {
        guess(&mut tool, "stranger");
        clock.pass(1000);
    }
    assert_eq!(type_code(&mut tool, "stranger"), None);
    guess(&mut tool, "owner");
    assert!(type_code(&mut tool, "owner").is_some());
}

#[test]
fn a_known_guesser_cannot_use_up_a_refreshed_code() {
    let (_, mut tool) = start();
    flood(&mut tool, |_| "stranger".into());
    let code = tool.refresh().to_owned();
    flood(&mut tool, |_| "stranger".into());
    assert!(tool.exchange(&code, Some("owner"), None).is_some());
}

#[test]
fn another_machine_is_one_caller_whatever_its_headers_say() {
    let from = |address: &str, ua: &str| {
        Attempt { address: Some(address.into()), ua: Some(ua.into()), ..Attempt::default() }.caller()
    };
    assert_eq!(from("192.0.2.1", "a"), from("::ffff:192.0.2.1", "b"));
    assert_ne!(from("192.0.2.1", "a"), from("192.0.2.2", "a"));
    assert_eq!(from("127.0.0.2", "a"), from("::1", "a"));
}

#[test]
fn a_link_works_once_whoever_a_guesser_poses_as() {
    let (_, mut tool) = start();
    let link = tool.link();
    flood(&mut tool, |n| n.to_string());
    assert_eq!(type_code(&mut tool, "owner"), None);
    let (code, _) = tool.link();
    assert_eq!(open_link(&mut tool, &(code, "a made-up id".into())), None);
    assert!(open_link(&mut tool, &link).is_some());
    assert_eq!(open_link(&mut tool, &link), None);
}

#[test]
fn a_link_ends_with_time_a_refresh_a_pairing_or_five_wrong_codes() {
    let endings: [fn(&Clock, &mut LocalPairing); 4] = [
        |clock, _| clock.pass(pin::LIFETIME),
        |_, tool| drop(tool.refresh().to_owned()),
        |_, tool| assert!(type_code(tool, "owner").is_some()),
        |_, tool| {
            let (code, id) = tool.link();
            let wrong = (if code == "000000" { "000001" } else { "000000" }.into(), id);
            (0..pin::TRIES).for_each(|_| assert_eq!(open_link(tool, &wrong), None));
        },
    ];
    for end in endings {
        let (clock, mut tool) = start();
        let link = tool.link();
        end(&clock, &mut tool);
        assert_eq!(open_link(&mut tool, &link), None);
    }
}

#[test]
fn a_day_gives_one_caller_109_tries_and_any_number_114() {
    let (clock, mut tool) = start();
    flood(&mut tool, |_| "stranger".into());
    for _ in 1..86_400 {
        clock.pass(1000);
        guess(&mut tool, "stranger");
    }
    assert_eq!(failures(&tool), 109);
    flood(&mut tool, |n| n.to_string());
    assert_eq!(failures(&tool), 114);
    tool.refresh();
    flood(&mut tool, |n| format!("new {n}"));
    assert_eq!(failures(&tool), 124);
}

#[test]
fn a_quiet_day_forgets_the_wrong_tries() {
    let (clock, mut tool) = start();
    flood(&mut tool, |n| n.to_string());
    clock.pass(86_400_000);
    guess(&mut tool, "0");
    assert_eq!(failures(&tool), 1);
    assert!(type_code(&mut tool, "0").is_some());
}

#[test]
fn what_another_process_saved_is_taken_over_but_revives_nothing() {
    let (clock, mut first) = start();
    let [kept, revoked] = ["a", "b"].map(|ua| type_code(&mut first, ua).unwrap());
    let old = first.save();
    let mut second = LocalPairing::new(clock, Some(&old)).unwrap();
    let id = second.revoke(&revoked).unwrap();
    guess(&mut second, "stranger");
    assert_eq!(first.adopt(Some(&second.save())), Some(vec![id]));
    assert_eq!(second.adopt(Some(&old)), Some(vec![]));
    for tool in [&mut first, &mut second] {
        assert_eq!(tool.adopt(Some("{")), None);
        assert_eq!((tool.find(&kept).is_some(), tool.find(&revoked).is_some(), failures(tool)), (true, false, 1));
    }
}

#[test]
fn the_released_file_is_read_and_written_as_it_was() {
    let saved = r#"{"version":1,"trusted":[{"id":"a","ua":"Safari","origin":null,"createdAt":1798000000000}],"failures":7,"failed_at":1798000000001}"#;
    assert_eq!(LocalPairing::new(start().0, Some(saved)).unwrap().save(), saved);
    assert!(LocalPairing::new(start().0, Some(&saved.replace(":1,", ":2,"))).is_none());
}
