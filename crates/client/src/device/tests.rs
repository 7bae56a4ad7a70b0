//! The digits of a far approval, and what is offered to which server.

use serde_json::{Value, json};

use crate::{
    failure::Failure,
    flow::Flow,
    options::Options,
    scripted::{CUT, Scripted, with},
    token::Token,
};

fn started() -> (&'static str, u16, Value) {
    let link = "https://as.example/device";
    ("/start", 200, json!({ "device_code": "d", "user_code": "u", "verification_uri": link, "max_wait": 25 }))
}

fn asking() -> (&'static str, u16, Value) {
    ("/token", 400, json!({ "error": "authorization_pending", "confirmation_required": true }))
}

fn token() -> (&'static str, u16, Value) {
    ("/token", 200, json!({ "access_token": "a" }))
}

fn sign_in(ports: &Scripted, is_announced: bool, options: Value) -> Result<Token, Failure> {
    let metadata = json!({ "device_authorization_endpoint": "https://as.example/start",
        "token_endpoint": "https://as.example/token", "device_confirmation_supported": is_announced });
    let usual =
        json!({ "issuer": "https://as.example", "clientId": "cli", "deviceName": "box", "discovered": metadata });
    ports.play(Flow::new(ports, &Options::read(&with(usual, options)), None)?.sign_in_by_device())
}

fn typing(answers: &[&'static str], script: impl IntoIterator<Item = (&'static str, u16, Value)>) -> Scripted {
    let ports = Scripted::new(script);
    ports.typed.replace(Some(answers.iter().copied().collect()));
    ports
}

#[test]
fn the_offer_needs_a_way_to_ask_and_both_it_and_the_name_need_the_servers_word() {
    for (is_announced, can_ask, sent) in
        [(true, true, json!(["true", "box"])), (true, false, json!([null, "box"])), (false, true, json!([null, null]))]
    {
        let ports = Scripted::new([started(), token()]);
        ports.typed.replace(can_ask.then(Default::default));
        assert!(sign_in(&ports, is_announced, json!({})).is_ok());
        let start = &ports.sent.borrow()[0];
        assert_eq!(json!([start["can_confirm"], start["device_name"]]), sent);
    }
}

#[test]
fn a_name_in_the_extra_parameters_wins() {
    let ports = Scripted::new([started(), token()]);
    assert!(sign_in(&ports, true, json!({ "extraParams": { "device_name": "own" } })).is_ok());
    assert_eq!(ports.sent.borrow()[0]["device_name"], "own");
}

#[test]
fn wrong_digits_are_asked_for_again_with_no_pause_and_sent_without_spaces() {
    let ports = typing(&["111111", " 222 222\n"], [started(), asking(), asking(), token()]);
    assert!(sign_in(&ports, true, json!({})).is_ok());
    let sent: Vec<_> = ports.sent.borrow().iter().map(|it| it["confirmation_code"].clone()).collect();
    assert_eq!(json!(sent), json!([null, null, "111111", "222222"]));
    assert_eq!(*ports.seen.borrow(), ["code", "asked", "asked again"]);
    assert!(ports.pauses.borrow().is_empty());
}

#[test]
fn digits_are_typed_once_however_often_they_have_to_be_sent() {
    let faults = [("/token", CUT, json!({})), ("/token", 503, json!({}))];
    let ports = typing(&["123456"], [started(), asking()].into_iter().chain(faults).chain([token()]));
    assert!(sign_in(&ports, true, json!({})).is_ok());
    assert_eq!(ports.sent.borrow()[4]["confirmation_code"], "123456");
}

#[test]
fn a_program_that_answers_with_nothing_does_not_spin() {
    let ports = typing(&[""; 5], [started()].into_iter().chain(vec![asking(); 5]).chain([token()]));
    assert!(sign_in(&ports, true, json!({})).is_ok());
    assert_eq!(*ports.pauses.borrow(), [5000, 5000]);
}
