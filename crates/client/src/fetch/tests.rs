//! What is tried when an API refuses, and how often.

use std::cell::{Cell, RefCell};

use postern_wire::AccessToken;
use serde_json::{Value, json};

use super::*;
use crate::{fields::claims, options::Options, scripted::Scripted};

const API: &str = "https://api.example/notes";
const WANTS_WRITE: (u16, &str) = (403, r#"Bearer error="insufficient_scope", scope="write""#);
const WANTS_NONCE: (u16, &str) = (401, r#"DPoP error="use_dpop_nonce""#);

/// An API that gives its answers in order, and then the last for ever.
#[derive(Default)]
struct Refusing {
    answers: RefCell<Vec<(u16, &'static str)>>,
    is_renewable: bool,
    is_stream: bool,
    log: RefCell<Vec<String>>,
    nonce: RefCell<Option<String>>,
    date: &'static str,
    offset: Cell<i32>,
}

fn held(token_type: &str, name: &str) -> Held {
    Held { access_token: AccessToken::new(name), token_type: token_type.into(), scope: Some("read".into()) }
}

impl Api for Refusing {
    type Response = u16;

    async fn renew(&self, rejected: &str) -> Result<Option<Held>, Failure> {
        self.log.borrow_mut().push(format!("renew({rejected})"));
        Ok(self.is_renewable.then(|| held("Bearer", "renewed")))
    }

    async fn sign_in(&self, _: &str) -> Result<Held, Failure> {
        self.log.borrow_mut().push("prompt".into());
        Ok(held("Bearer", "fresh"))
    }

    async fn send(&self, credentials: Option<&Credentials>) -> Result<(Head, u16), Failure> {
        let token = credentials.and_then(|it| it.authorization.split(' ').nth(1)).unwrap_or("bare");
        let proof = claims(credentials.and_then(|it| it.dpop.as_deref()).unwrap_or_default());
        self.log.borrow_mut().push(format!("{token}{}", proof["nonce"].as_str().unwrap_or_default()));
        let mut answers = self.answers.borrow_mut();
        let (status, challenge) = if answers.len() > 1 { answers.remove(0) } else { answers[0] };
        let header = |name: &str| {
            Some(
                match name {
                    "dpop-nonce" => "+n",
                    "date" => self.date,
                    _ => challenge,
                }
                .into(),
            )
        };
        Ok((Head::read(status, header), status))
    }

    fn discard(&self, _: u16) {}

    fn nonce(&self) -> Option<String> {
        self.nonce.borrow().clone()
    }

    fn keep_nonce(&self, nonce: &str) {
        self.nonce.replace(Some(nonce.into()));
    }

    fn clock_offset(&self) -> i32 {
        self.offset.get()
    }

    fn keep_clock_offset(&self, seconds: i32) {
        self.offset.set(seconds);
    }
}

impl Refusing {
    fn new(answers: &[(u16, &'static str)]) -> Self {
        Self { answers: answers.to_vec().into(), is_renewable: true, ..Self::default() }
    }

    /// Each token sent and each remedy tried, and then how it ended.
    fn asked(&self, options: Value, token: Option<Held>) -> String {
        let ports = Scripted::new([]);
        let request = ApiRequest { url: API.into(), method: "GET".into(), is_stream: self.is_stream, token };
        let outcome = ports.play(Login::new(&ports, Options::read(&options)).fetch(self, request));
        let end = outcome.map_or_else(|failure| failure.code.clone(), |status| status.to_string());
        [self.log.take(), vec![end]].concat().join(" ")
    }
}

fn with_issuer() -> Value {
    json!({ "issuer": "https://as.example", "clientId": "cli", "resource": API, "dpopKey": { "x": "x" } })
}

fn by_resource() -> Value {
    json!({ "resource": "https://API.example/mcp" })
}

fn old() -> Option<Held> {
    Some(held("Bearer", "old"))
}

#[test]
fn a_401_is_worth_one_renewal() {
    assert_eq!(Refusing::new(&[(401, ""), (200, "")]).asked(with_issuer(), old()), "old renew(old) renewed 200");
    assert_eq!(Refusing::new(&[(401, "")]).asked(with_issuer(), old()), "old renew(old) renewed 401");
    assert_eq!(Refusing::new(&[(403, "")]).asked(with_issuer(), old()), "old 403");
}

#[test]
fn a_client_that_names_its_server_never_prompts() {
    assert_eq!(Refusing::new(&[(200, "")]).asked(with_issuer(), None), "sign_in_required");
    assert_eq!(Refusing::new(&[WANTS_WRITE]).asked(with_issuer(), old()), "old 403");
}

#[test]
fn the_resource_may_call_for_a_sign_in_and_a_step_up_but_no_third_prompt() {
    assert_eq!(
        Refusing::new(&[(401, ""), WANTS_WRITE]).asked(by_resource(), None),
        "bare prompt fresh prompt fresh 403"
    );
    let ended = Refusing { is_renewable: false, ..Refusing::new(&[(401, ""), (200, "")]) };
    assert_eq!(ended.asked(by_resource(), old()), "old renew(old) prompt fresh 200");
}

#[test]
fn another_host_cannot_call_for_a_prompt_or_get_the_token_unasked() {
    let elsewhere = json!({ "resource": "https://other.example", "apiOrigins": [API] });
    assert_eq!(Refusing::new(&[WANTS_WRITE]).asked(elsewhere, old()), "old 403");
    let unlisted = json!({ "resource": "https://other.example" });
    assert_eq!(Refusing::new(&[(200, "")]).asked(unlisted, old()), "invalid_config");
}

#[test]
fn a_nonce_is_tried_twice_and_kept_only_for_a_bound_token() {
    assert_eq!(Refusing::new(&[WANTS_NONCE]).asked(with_issuer(), Some(held("DPoP", "old"))), "old old+n old+n 401");
    let api = Refusing::new(&[(200, "")]);
    assert_eq!((api.asked(with_issuer(), old()), api.nonce()), ("old 200".into(), None));
}

#[test]
fn a_stream_is_sent_once_though_the_token_is_renewed() {
    let api = Refusing { is_stream: true, ..Refusing::new(&[(401, ""), (200, "")]) };
    assert_eq!(api.asked(with_issuer(), old()), "old renew(old) 401");
}

#[test]
fn a_refusal_from_another_time_is_worth_one_try_with_the_same_bound_token() {
    let ahead = || Refusing { date: "Fri, 15 Jan 2027 08:05:00 GMT", ..Refusing::new(&[(401, "")]) };
    let api = ahead();
    assert_eq!(api.asked(with_issuer(), Some(held("DPoP", "old"))), "old old+n renew(old) renewed 401");
    assert_eq!(api.clock_offset(), 300);
    assert_eq!(ahead().asked(with_issuer(), old()), "old renew(old) renewed 401");
}
