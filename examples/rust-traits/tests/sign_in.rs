#![allow(clippy::unwrap_used, clippy::indexing_slicing)]

mod own_store;

use std::rc::Rc;

use futures_util::{FutureExt, future::LocalBoxFuture};
use postern_server::{
    Runtime, Unavailable,
    http::{Envelope, Request},
    limits::Counters,
    pending::PendingStore,
};
use postern_store::{Class, Memory, Remote, Transport};
use serde_json::{Value, json};

struct Fake;

impl postern_example::App for Fake {
    fn account_of(&self, cookies: &str) -> Option<String> {
        cookies.strip_prefix("user=").map(Into::into)
    }

    fn create_key(&self, account: &str, _: &str) -> String {
        format!("key of {account}")
    }
}

impl Runtime for Fake {
    fn now(&self) -> u64 {
        0
    }

    fn fill_random(&self, bytes: &mut [u8]) {
        getrandom::fill(bytes).unwrap();
    }

    fn log(&self, _: &str) {}

    fn pause(&self, _: u64) -> LocalBoxFuture<'_, ()> {
        Box::pin(async {})
    }

    fn after_reply(&self, _: LocalBoxFuture<'static, ()>) {}
}

impl Envelope for Fake {
    fn header(&self, name: &str) -> Option<String> {
        json!({ "cookie": "user=7", "sec-fetch-site": "same-origin", "accept": "application/json" })[name]
            .as_str()
            .map(Into::into)
    }

    fn address(&self) -> Option<String> {
        None
    }
}

struct InMemory(Memory);

#[async_trait::async_trait(?Send)]
impl Transport for InMemory {
    async fn call(&self, _: Class, _: &str, call: &str) -> Result<String, Unavailable> {
        self.0.call(call, 0)
    }
}

#[test]
fn a_device_gets_the_apps_own_key() {
    sign_in_over(Rc::new(Remote(InMemory(Memory::new(10)))));
}

#[test]
fn a_store_that_was_written_against_the_first_release_still_serves() {
    sign_in_over(Rc::new(own_store::OwnStore::default()));
}

fn sign_in_over(store: Rc<impl PendingStore + Counters + 'static>) {
    let variables =
        json!({ "ISSUER": "https://a.example", "ROOT_SECRET": "s".repeat(32), "CLIENTS": [{ "id": "cli" }] });
    let server = postern_example::server(Fake, variables.as_object().unwrap(), Rc::new(Fake), store).unwrap();
    let post = |path: &str, body: &Value| -> Value {
        let request = Request {
            method: "POST".into(),
            url: path.into(),
            body: Some(body.to_string().into()),
            envelope: Box::new(Fake),
        };
        server.handle(&request).now_or_never().unwrap().body.parse().unwrap()
    };
    let started = post("/device/authorize", &json!({ "client_id": "cli" }));
    post("/device/approve", &started);
    let poll =
        json!({ "client_id": "cli", "grant_type": postern_wire::DEVICE_GRANT, "device_code": started["device_code"] });
    assert_eq!(post("/oauth/token", &poll)["access_token"], "key of 7");
    assert_eq!(post("/oauth/token", &poll)["error"], "expired_token");
}
