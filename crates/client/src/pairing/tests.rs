//! A page's states, and what faults and refusals do to its token.

use serde_json::{Value, json};

use super::*;
use crate::scripted::{CUT, Scripted, with};

impl Page for &Scripted {
    fn enter(&self, state: PairingState) {
        self.show(&format!("{state:?}"));
    }

    fn code_was_used(&self) {}

    fn token_was_kept(&self) {}

    fn is_stopped(&self) -> bool {
        self.is_cancelled.get()
    }

    async fn next_event(&self, _: &str, ticket: Option<&str>) -> Result<(), Failure> {
        self.show(ticket.unwrap_or("stream"));
        Ok(())
    }
}

fn tool(replies: impl IntoIterator<Item = (u16, Value)>) -> Scripted {
    Scripted::new(replies.into_iter().map(|(status, body)| ("/pair/exchange", status, body)))
}

fn holding(ports: Scripted) -> Scripted {
    ports.store.replace(json!({ "version": 1, "token": { "access_token": "held" } }));
    ports
}

fn pairing(ports: &Scripted) -> Pairing<&Scripted, &Scripted> {
    Pairing::new(ports, ports, "http://tool.example".into())
}

fn take(ports: &Scripted, offers: Value) -> bool {
    let offers = serde_json::from_value(with(json!({ "linkNamesPairing": false }), offers)).unwrap();
    ports.play(pairing(ports).take(&offers))
}

fn kept(ports: &Scripted) -> Value {
    ports.store.borrow()["token"]["access_token"].clone()
}

fn trusted(is_trusted: bool) -> (u16, Value) {
    (200, json!({ "trusted": is_trusted }))
}

fn away() -> (u16, Value) {
    (503, json!({ "error": "temporarily_unavailable" }))
}

fn wrong_code() -> (u16, Value) {
    (400, json!({ "error": "invalid_grant" }))
}

#[test]
fn a_handed_token_is_offered_until_there_is_a_verdict() {
    let faults = [away(), (CUT, json!({})), (429, json!({})), (404, json!({})), (200, json!("<html>")), away(), away()];
    let ports = tool(faults.into_iter().chain([trusted(true)]));
    assert!(take(&ports, json!({ "authToken": "handed" })));
    assert_eq!((kept(&ports), ports.seen.take()), (json!("handed"), vec!["Trusted".into()]));
    assert_eq!(ports.pauses.take(), [250, 750, 1750, 3750, 7750, 10_000, 10_000]);
}

#[test]
fn a_refused_token_or_a_closed_page_ends_the_offer_and_spares_the_stored_token() {
    let refused = holding(tool([away(), trusted(false)]));
    let closed = holding(tool([away()]));
    closed.is_cancelled.set(true);
    for ports in [refused, closed, holding(tool([(413, json!({ "error": "invalid_request" }))]))] {
        assert!(!take(&ports, json!({ "authToken": "handed" })));
        assert_eq!(kept(&ports), "held");
    }
}

#[test]
fn a_links_code_outlives_a_fault_and_its_grant_is_stored_under_its_client() {
    let grant = json!({ "access_token": "a", "refresh_token": "r", "expires_in": 600, "client_id": "cli", "team": 1 });
    let ports = tool([away(), (200, grant)]);
    assert!(take(&ports, json!({ "link": { "code": "123456", "pairingId": "p" }, "authToken": "handed" })));
    assert_eq!(ports.sent.borrow()[1], json!({ "code": "123456", "pairing_id": "p" }));
    let token = json!({ "access_token": "a", "token_type": "Bearer", "refresh_token": "r", "expires_at": 1_800_000_600, "team": 1 });
    let record = json!({ "version": 1, "endpoint": "http://tool.example", "client_id": "cli", "issued_at": 1_800_000_000, "token": token });
    assert_eq!(ports.store.take(), record);
}

#[test]
fn a_code_that_is_wrong_forbidden_or_never_answered_gives_way_to_the_handed_token() {
    for replies in [vec![wrong_code()], vec![(403, json!({ "error": "access_denied" }))], vec![away(); 5]] {
        let ports = tool(replies.into_iter().chain([trusted(true)]));
        assert!(take(&ports, json!({ "link": { "code": "123456" }, "authToken": "handed" })));
        assert_eq!(kept(&ports), "handed");
    }
}

#[test]
fn a_link_does_not_move_a_paired_browser_even_after_a_fault() {
    let link = json!({ "link": { "code": "123456" }, "linkNamesPairing": true });
    let paired = holding(tool([away(), trusted(true)]));
    assert!(!take(&paired, link.clone()));
    assert_eq!(paired.sent.take(), vec![json!({ "token": "held" }); 2]);
    let revoked = holding(tool([trusted(false), (200, json!({ "access_token": "new" }))]));
    assert!(take(&revoked, link));
    assert_eq!(kept(&revoked), "new");
}

#[test]
fn a_blank_code_costs_no_try_and_a_fault_is_not_taken_for_a_wrong_code() {
    let typed = |ports: Scripted, code: &str| {
        ports.play(pairing(&ports).trust_with_code(&PairingCode { code: code.into(), pairing_id: None }))
    };
    assert!(!typed(tool([]), " ").unwrap());
    assert!(!typed(tool([wrong_code()]), "1").unwrap());
    assert_eq!(typed(tool([away()]), "1").unwrap_err().status, Some(503));
}

#[test]
fn only_the_servers_word_changes_the_state_and_clears_the_token() {
    let ports = holding(tool([
        away(),
        (200, json!({ "trusted": true, "ticket": "socket" })),
        (CUT, json!({})),
        trusted(false),
    ]));
    ports.play(pairing(&ports).follow());
    assert_eq!(ports.seen.take(), ["Trusted", "socket", "Untrusted"]);
    assert_eq!(ports.sent.take(), vec![json!({ "token": "held" }); 4]);
    assert!(ports.store.take().is_null());
}

#[test]
fn a_tool_that_trusts_everybody_has_nothing_to_watch() {
    let ports = tool([trusted(true)]);
    ports.play(pairing(&ports).follow());
    assert_eq!(ports.seen.take(), ["Trusted"]);
}
