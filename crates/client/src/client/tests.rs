//! The JSON that Rust programs were promised.

use std::cell::RefCell;

use futures_util::FutureExt;
use serde_json::json;

use super::*;
use crate::HttpReply;

/// A server that gives every request the same reply.
struct Echo {
    reply: Value,
    store: RefCell<Value>,
}

impl Platform for &Echo {
    fn now(&self) -> Millis {
        5000
    }

    async fn random(&self) -> Result<[u8; 32], Error> {
        Ok([0; 32])
    }

    async fn sign(&self, _: &Value, _: &str) -> Result<Vec<u8>, Error> {
        Err(Error { status: Some(7), ..Error::new("own", "The key is away.") })
    }

    async fn send(&self, _: &HttpRequest<'_>) -> Result<HttpReply, Error> {
        Ok(HttpReply { status: 200, headers: json!({}), body: Some(self.reply.to_string()) })
    }

    async fn sleep(&self, _: Millis) -> Result<(), Error> {
        Ok(())
    }

    async fn load(&self) -> Result<Value, Error> {
        Ok(self.store.borrow().clone())
    }

    async fn save(&self, record: Value) -> Result<(), Error> {
        self.store.replace(record);
        Ok(())
    }

    async fn clear(&self) -> Result<(), Error> {
        self.save(Value::Null).await
    }

    async fn lock(&self) -> Result<(), Error> {
        Ok(())
    }

    async fn unlock(&self) -> Result<(), Error> {
        Ok(())
    }

    async fn notify(&self, _: Notice<'_>) -> Result<(), Error> {
        Ok(())
    }
}

fn done<T>(work: impl Future<Output = Result<T, Error>>) -> T {
    work.now_or_never().unwrap().unwrap()
}

fn named() -> Value {
    json!({ "clientId": "cli", "authorizeEndpoint": "https://as.example/a", "tokenEndpoint": "https://as.example/t" })
}

#[test]
fn a_sign_in_by_browser_keeps_its_shapes() {
    let reply = json!({ "access_token": "a", "token_type": "Bearer", "expires_in": 600, "id": u64::MAX });
    let platform = Echo { reply: reply.clone(), store: RefCell::default() };
    let client = done(Client::open(&platform, &named(), None));
    let begun = done(client.begin_by_browser("app:/done"));
    let names: Vec<_> = begun.as_object().unwrap().keys().collect();
    assert_eq!(names, ["endpoints", "redirect_uri", "state", "url", "verifier"]);
    let callback = format!("app:/done?code=c&state={}", begun["state"].as_str().unwrap());
    assert_eq!(done(client.finish_by_browser(&begun, &callback)), reply);
    assert_eq!(done(client.stored(None)), Some(reply.clone()));
    let status = json!({ "issuer": "https://as.example/t", "client_id": "cli", "expires_at": 605, "renewable": false });
    assert_eq!(done(client.status()), status);
    let request = json!({ "url": "https://as.example/me", "token": reply });
    assert_eq!(done(client.authorize(&request)), json!({ "authorization": "Bearer a" }));
    done(client.sign_out());
    assert_eq!(done(client.status()), Value::Null);
}

#[test]
fn what_is_located_opens_a_client_that_can_register() {
    let at = "https://as.example";
    let reply = json!({ "resource": at, "authorization_servers": [at], "issuer": at, "registration_endpoint": at,
        "client_id": "new", "client_secret": "s" });
    let (platform, options) = (Echo { reply: reply.clone(), store: RefCell::default() }, json!({ "resource": at }));
    let learnt = done(done(Client::open(&platform, &options, None)).locate(Some(r#"Bearer scope="read""#)));
    assert_eq!(learnt, json!({ "url": at, "issuer": at, "resource": at, "scope": "read", "discovered": reply }));
    let identity = done(done(Client::open(&platform, &options, Some(&learnt))).identify(None));
    assert_eq!(identity, json!({ "clientId": "new", "clientSecret": "s", "clientAuth": "basic" }));
}

#[test]
fn a_platforms_error_comes_back_whole() {
    let platform = Echo { reply: Value::Null, store: RefCell::default() };
    let client = done(Client::open(&platform, &named(), Some(&json!({ "dpopKey": {} }))));
    let request = json!({ "url": "https://as.example", "token": { "access_token": "a", "token_type": "DPoP" } });
    let Error { code, message, status } = client.authorize(&request).now_or_never().unwrap().unwrap_err();
    assert_eq!((code.as_str(), message.as_str(), status), ("own", "The key is away.", Some(7)));
}

#[test]
fn a_remedy_has_its_name() {
    let named = |status, challenge| remedy(&json!({ "status": status, "challenge": challenge, "scope": ["a"] }));
    assert_eq!([named(401, ""), named(401, "error=use_dpop_nonce")], [Some("renew"), Some("nonce")]);
    assert_eq!(named(403, "error=insufficient_scope scope=b"), Some("stepUp"));
    assert_eq!(named(403, "error=insufficient_scope scope=a"), None);
}
