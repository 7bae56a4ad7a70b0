//! Which way a person signs in, and what happens when the browser fails.

use std::{cell::RefCell, future::pending};

use serde_json::{Value, json};

use super::*;
use crate::{
    browser::Visit,
    scripted::{Opener, Scripted, with},
};

pub(crate) struct Tab<'a> {
    ports: &'a Scripted,
    state: RefCell<String>,
}

impl<'a> Browser for &'a Scripted {
    type Channel = Tab<'a>;

    fn has_browser(&self) -> bool {
        self.browser.get().is_some()
    }

    async fn open_channel(&self) -> Result<Tab<'a>, Failure> {
        match self.browser.get() {
            None | Some(Opener::Blocked) => Err(Failure::new("no_browser", "None.")),
            Some(_) => Ok(Tab { ports: self, state: RefCell::default() }),
        }
    }
}

impl Channel for Tab<'_> {
    fn redirect_uri(&self) -> String {
        "http://127.0.0.1/callback".into()
    }

    async fn visit(&self, begun: &Begun) -> Result<Visit, Failure> {
        self.ports.show("link");
        self.state.replace(begun.to_json()["state"].as_str().unwrap().into());
        match self.ports.browser.get() {
            Some(Opener::FailsToStart) => Ok(Visit::NotOpened),
            Some(Opener::NeverReturns) => pending().await,
            Some(Opener::Denies) => Ok(Visit::Returned(format!("/?error=access_denied&state={}", self.state.borrow()))),
            _ => self.arrival().await.map(Visit::Returned),
        }
    }

    async fn arrival(&self) -> Result<String, Failure> {
        Ok(format!("/?code=c&state={}", self.state.borrow()))
    }

    async fn close(&self, is_signed_in: bool) -> Result<(), Failure> {
        self.ports.show(if is_signed_in { "done" } else { "closed" });
        Ok(())
    }
}

type Step = (&'static str, u16, Value);

fn metadata(changes: Value) -> Step {
    let whole = json!({ "issuer": "https://as.example", "authorization_endpoint": "https://as.example/authorize",
        "device_authorization_endpoint": "https://as.example/device", "token_endpoint": "https://as.example/token",
        "registration_endpoint": "https://as.example/register", "code_challenge_methods_supported": ["S256"] });
    ("/oauth-authorization-server", 200, with(whole, changes))
}

fn device() -> Step {
    ("/device", 200, json!({ "device_code": "d", "user_code": "U", "verification_uri": "https://as.example/u" }))
}

fn token() -> Step {
    ("/token", 200, json!({ "access_token": "a" }))
}

/// What the person saw, and then how it ended.
fn sign_in(options: Value, browser: Option<Opener>, script: impl IntoIterator<Item = Step>) -> String {
    let ports = Scripted::new(script);
    ports.browser.set(browser);
    let options = Options::read(&with(json!({ "issuer": "https://as.example", "clientId": "cli" }), options));
    let outcome = ports.play(Login::new(&ports, options).sign_in(None));
    assert_eq!(outcome.is_ok(), ports.store.borrow().is_object());
    ports.show(outcome.as_ref().map_or_else(|failure| failure.code.as_str(), |_| "token"));
    ports.seen.take().join(" ")
}

#[test]
fn the_browser_is_used_where_there_is_one_and_the_server_offers_it() {
    assert_eq!(sign_in(json!({}), Some(Opener::Works), [metadata(json!({})), token()]), "link done token");
    assert_eq!(sign_in(json!({}), None, [metadata(json!({})), device(), token()]), "code token");
    let device_only = metadata(json!({ "authorization_endpoint": null }));
    assert_eq!(sign_in(json!({}), Some(Opener::Works), [device_only, device(), token()]), "code token");
}

#[test]
fn a_method_that_was_asked_for_is_kept_to() {
    let script = [metadata(json!({})), device(), token()];
    assert_eq!(sign_in(json!({ "method": "device" }), Some(Opener::Works), script), "code token");
    assert_eq!(sign_in(json!({ "method": "browser" }), None, []), "no_browser");
}

#[test]
fn a_browser_that_does_not_open_leads_to_the_device_flow() {
    let script = [metadata(json!({})), device(), token()];
    assert_eq!(sign_in(json!({}), Some(Opener::Blocked), script.clone()), "code token");
    assert_eq!(sign_in(json!({}), Some(Opener::FailsToStart), script), "link closed code token");
}

#[test]
fn with_no_fallback_the_person_may_still_open_the_link() {
    let seen = sign_in(json!({ "method": "browser" }), Some(Opener::FailsToStart), [metadata(json!({})), token()]);
    assert_eq!(seen, "link warning done token");
}

#[test]
fn a_denial_or_a_timeout_leads_to_no_second_prompt() {
    assert_eq!(sign_in(json!({}), Some(Opener::Denies), [metadata(json!({}))]), "link closed oauth_error");
    assert_eq!(sign_in(json!({}), Some(Opener::NeverReturns), [metadata(json!({}))]), "link closed timeout");
}

fn located() -> [Step; 2] {
    let resource = json!({ "resource": "https://api.example", "authorization_servers": ["https://as.example"] });
    [("/oauth-protected-resource", 200, resource), metadata(json!({}))]
}

fn registered(id: &str) -> Step {
    ("/register", 201, json!({ "client_id": id, "token_endpoint_auth_method": "none" }))
}

/// Signs in and out at a resource, once for each way that the browser behaves. The script says who registers.
fn at_resource<const N: usize>(visits: [(Option<Opener>, Vec<Step>); N]) -> Scripted {
    let ports = Scripted::new(visits.iter().flat_map(|(_, steps)| located().into_iter().chain(steps.clone())));
    let login = Login::new(&ports, Options::read(&json!({ "resource": "https://api.example", "dpop": true })));
    ports.play(async {
        for (browser, _) in visits {
            ports.store.take();
            ports.browser.set(browser);
            _ = login.sign_in(Some("Bearer")).await;
        }
    });
    ports
}

#[test]
fn one_registration_serves_the_browser_the_fallback_and_every_later_sign_in() {
    let ports = at_resource([
        (Some(Opener::FailsToStart), vec![registered("one"), device(), token()]),
        (Some(Opener::Denies), vec![]),
        (Some(Opener::FailsToStart), vec![device(), token()]),
        (Some(Opener::Works), vec![token()]),
        (None, vec![device(), token()]),
    ]);
    assert_eq!(ports.sent.borrow()[2]["grant_types"][1], postern_wire::DEVICE_GRANT);
    let learnt = ports.store.borrow()["learnt"].clone();
    assert_eq!([&learnt["clientId"], &learnt["dpopKey"]["d"]], ["one", "d"]);
    assert!(learnt.get("discovered").is_none() && learnt.get("scope").is_none());
    assert!(!ports.notes.borrow().to_string().contains("dpopKey"));
}

#[test]
fn a_registration_that_the_server_may_have_pruned_is_made_again() {
    let unknown = ("/device", 401, json!({ "error": "invalid_client" }));
    let ports = at_resource([
        (None, vec![registered("one"), device(), token()]),
        (None, vec![unknown, registered("two"), device(), token()]),
        (Some(Opener::NeverReturns), vec![registered("three")]),
        (Some(Opener::NeverReturns), vec![]),
        (Some(Opener::Works), vec![registered("four"), token()]),
    ]);
    let notes = ports.notes.take();
    let kept: Vec<_> = notes["registrations"].as_array().unwrap().iter().map(|it| &it["clientId"]).collect();
    assert_eq!(kept, ["four", "two"]);
}

/// What is handed out of a record that was issued at `issued` and ends at `ends`, in seconds from now.
fn handed_out(issued: i64, ends: i64, is_full: bool, script: impl IntoIterator<Item = Step>) -> String {
    let ports = Scripted::new(script);
    ports.is_full.set(is_full);
    let token = json!({ "access_token": "old", "refresh_token": "r", "expires_at": 1_800_000_000 + ends });
    ports.store.replace(json!({ "version": 1, "endpoint": "https://as.example/token", "client_id": "cli",
        "issued_at": 1_800_000_000 + issued, "token": token }));
    let options = Options::read(&json!({ "tokenEndpoint": "https://as.example/token", "clientId": "cli" }));
    let outcome = ports.play(Login::new(&ports, options).stored(None));
    outcome.map_or_else(|failure| failure.code.clone(), |token| token.unwrap().access_token.expose().into())
}

#[test]
fn a_short_token_is_used_for_half_its_life_and_one_from_the_future_is_renewed() {
    assert_eq!([handed_out(0, 30, false, []), handed_out(0, 1, false, [])], ["old", "old"]);
    assert_eq!(handed_out(-16, 14, false, [token()]), "a");
    assert_eq!(handed_out(3600, 4200, false, [token()]), "a");
}

#[test]
fn with_a_full_disk_nothing_is_spent_and_a_token_that_still_works_is_handed_out() {
    assert_eq!([handed_out(-600, 30, true, []), handed_out(-600, 0, true, [])], ["old", "store_error"]);
}

#[test]
fn a_store_that_cannot_be_read_is_cleared_all_the_same() {
    let ports = Scripted::new([]);
    ports.store.replace(json!({ "version": 1 }));
    ports.is_unreadable.set(true);
    ports.play(Login::new(&ports, Options::read(&json!({ "resource": "https://api.example" }))).sign_out()).unwrap();
    assert!(ports.store.borrow().is_null());
}

#[test]
fn a_renewal_keeps_what_a_later_release_learnt_and_what_the_issuer_adds() {
    let ports = Scripted::new([metadata(json!({})), ("/token", 200, json!({ "access_token": "new", "team": [null] }))]);
    let learnt = json!({ "url": "https://api.example", "issuer": "https://as.example", "clientId": "cli", "later": 1 });
    ports.store.replace(json!({ "version": 1, "endpoint": "https://as.example", "client_id": "cli", "learnt": learnt,
        "resource": "https://api.example", "token": { "access_token": "old", "refresh_token": "r", "expires_at": 1 } }));
    let login = Login::new(&ports, Options::read(&json!({ "resource": "https://api.example" })));
    assert_eq!(ports.play(login.stored(None)).unwrap().unwrap().others["team"], json!([null]));
    let stored = ports.store.take();
    assert_eq!(stored["learnt"], learnt);
    assert_eq!(
        stored["token"],
        json!({ "access_token": "new", "token_type": "Bearer", "refresh_token": "r", "team": [null] })
    );
}
