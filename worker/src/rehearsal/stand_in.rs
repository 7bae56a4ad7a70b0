//! The platform of a rehearsal. A starting isolate may have no I/O and no randomness, so this has neither.

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
};

use async_trait::async_trait;
use futures_util::future::LocalBoxFuture;
use postern_server::{
    Runtime, Unavailable,
    jwt::{Jwk, KeyPair, Signer},
};
use postern_store::{Class, Transport};
use postern_wire::Millis;
use serde_json::{Value, json};

/// It says yes to every call, and hands back the last request and the last grant that it was given.
#[derive(Default)]
pub(super) struct StandIn {
    drawn: Cell<u32>,
    record: RefCell<Value>,
    grant: RefCell<Value>,
}

impl StandIn {
    fn answer(&self, name: &str, call: &Value) -> Option<Value> {
        let (mut record, mut grant) = (self.record.borrow_mut(), self.grant.borrow_mut());
        Some(match name {
            "put_counted" => {
                *record = call.get("put")?.clone();
                json!({ "Ok": "stored" })
            }
            "decide" => {
                *record.get_mut("state")? = json!({ "approved": call.pointer("/decision/approve/1")? });
                json!("done")
            }
            "open_admitted" => {
                *grant = call.pointer("/open_grant/1")?.clone();
                json!(["as_approved", true])
            }
            "get" | "lookup" => record.clone(),
            "poll_bidding" if record.get("state")? == "pending" => json!("waiting"),
            "poll_bidding" => json!({ "won": *record }),
            "get_bidding" => json!([*record, true]),
            "refresh_grant" => json!({ "outcome": { "rotated": *grant }, "standing": "as_approved" }),
            "account" | "change_account" => {
                json!({ "verdict": "done", "profile": { "email": "a@rehearsal.invalid" }, "sessions": [{ "amr": ["otp"] }] })
            }
            "load_keys" => json!({ "revision": 0, "keys": [] }),
            "swap_keys" => call.clone(),
            "view" => json!("done"),
            "note_width" => json!(1),
            _ => Value::Null,
        })
    }
}

#[async_trait(?Send)]
impl Transport for StandIn {
    async fn call(&self, _: Class, _: &str, call: &str) -> Result<String, Unavailable> {
        let reply = match call.parse() {
            Ok(Value::String(name)) => self.answer(&name, &Value::Null),
            Ok(Value::Object(call)) => call.iter().next().and_then(|(name, call)| self.answer(name, call)),
            _ => None,
        };
        reply.map(|reply| reply.to_string()).ok_or_else(|| Unavailable("The rehearsal has no such call.".into()))
    }

    fn reaches_objects(&self) -> bool {
        true
    }
}

impl Runtime for StandIn {
    fn now(&self) -> Millis {
        1 << 40
    }

    /// Bytes that only differ from one another.
    fn fill_random(&self, bytes: &mut [u8]) {
        for byte in bytes {
            self.drawn.set(self.drawn.get().wrapping_mul(69_069).wrapping_add(1));
            *byte = (self.drawn.get() >> 24) as u8;
        }
    }

    fn log(&self, _: &str) {}

    fn pause(&self, _: Millis) -> LocalBoxFuture<'_, ()> {
        Box::pin(async {})
    }

    fn after_reply(&self, _: LocalBoxFuture<'static, ()>) {}
}

#[async_trait(?Send)]
impl Signer for StandIn {
    async fn generate(&self, _: &str) -> Result<Jwk, Unavailable> {
        Ok(Jwk::from_iter([("kty".into(), "EC".into())]))
    }

    async fn import(&self, _: &Jwk) -> Result<Rc<dyn KeyPair>, Unavailable> {
        Ok(Rc::new(Self::default()))
    }
}

#[async_trait(?Send)]
impl KeyPair for StandIn {
    async fn sign(&self, _: &[u8]) -> Result<Vec<u8>, Unavailable> {
        Ok(Vec::new())
    }

    async fn verify(&self, _: &[u8], _: &[u8]) -> Result<bool, Unavailable> {
        Ok(false)
    }
}
