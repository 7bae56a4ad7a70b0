//! The flows' ports, over the host and the web platform.

use std::cell::{Cell, RefCell};

use futures_util::FutureExt;
use js_sys::{Date, Promise};
use postern_client::{
    HttpRequest, Notice,
    typed::{Failure, KeyMaker, Ports, Response, Stored, to_json},
};
use postern_wire::Millis;
use serde_json::Value;
use tsify::Ts;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;

use crate::{
    convert::{read_document, write, write_document},
    host::Host,
    http,
    random::random,
    waiting::{Interrupted, interruption},
};

/// The ports of one call.
pub struct JsPorts {
    pub host: Host,
    has_lock: Cell<bool>,
    /// What `onCodeIssued` returned. Polling does not wait for it, but ends if it fails.
    prompt: RefCell<Option<JsFuture>>,
}

impl JsPorts {
    pub fn new(host: Host) -> Self {
        Self { host, has_lock: Cell::new(false), prompt: RefCell::new(None) }
    }

    /// What JavaScript did, for a flow.
    pub fn caught<T>(&self, outcome: Result<T, JsValue>) -> Result<T, Failure> {
        outcome.map_err(|thrown| self.host.failure(thrown))
    }

    /// What a flow did, for JavaScript.
    pub fn thrown<T>(&self, outcome: Result<T, Failure>) -> Result<T, JsValue> {
        outcome.map_err(|failure| self.host.thrown(failure))
    }

    fn check_prompt(&self) -> Result<(), JsValue> {
        let Some(mut shown) = self.prompt.take() else { return Ok(()) };
        match (&mut shown).now_or_never() {
            Some(outcome) => return outcome.map(drop),
            None => self.prompt.replace(Some(shown)),
        };
        Ok(())
    }
}

impl Ports for &JsPorts {
    fn now(&self) -> Millis {
        Date::now() as Millis
    }

    async fn random(&self) -> Result<[u8; 32], Failure> {
        random()
    }

    async fn sign(&self, key: &Value, data: &str) -> Result<Vec<u8>, Failure> {
        let signature = self.caught(self.host.sign(write_document(key), data).await)?;
        Ok(signature.to_vec())
    }

    async fn send(&self, request: &HttpRequest<'_>) -> Result<Response, Failure> {
        self.caught(self.check_prompt())?;
        self.caught(http::send(&self.host, request).await)
    }

    async fn sleep(&self, time: Millis) -> Result<(), Failure> {
        match interruption(self.host.signal().filter(|_| !self.has_lock.get()).as_ref(), time).await {
            Interrupted::TimedOut => Ok(()),
            Interrupted::Aborted => Err(self.host.failure(self.host.aborted())),
        }
    }

    async fn load(&self) -> Result<Option<Stored>, Failure> {
        Ok(Stored::read(&read_document(&self.caught(self.host.load().await)?)))
    }

    async fn save(&self, record: &Stored) -> Result<(), Failure> {
        self.caught(self.host.save(Ts::new_unchecked(write_document(&to_json(record)))).await)
    }

    async fn clear(&self) -> Result<(), Failure> {
        self.caught(self.host.clear().await)
    }

    async fn reserve(&self) -> Result<(), Failure> {
        self.caught(self.host.reserve().await)
    }

    async fn save_successor(&self, record: &Stored) -> Result<(), Failure> {
        self.caught(self.host.save_successor(Ts::new_unchecked(write_document(&to_json(record)))).await)
    }

    async fn load_notes(&self) -> Result<Value, Failure> {
        Ok(read_document(&self.caught(self.host.load_notes().await)?))
    }

    async fn save_notes(&self, notes: &Value) -> Result<(), Failure> {
        self.caught(self.host.save_notes(write_document(notes)).await)
    }

    async fn lock(&self) -> Result<(), Failure> {
        self.caught(self.host.lock().await).map(|()| self.has_lock.set(true))
    }

    async fn unlock(&self) -> Result<(), Failure> {
        self.has_lock.set(false);
        self.caught(self.host.unlock().await)
    }

    async fn notify(&self, notice: Notice<'_>) -> Result<(), Failure> {
        match notice {
            Notice::CodeIssued(prompt) => {
                let shown = self.caught(write(prompt).and_then(|prompt| self.host.code_issued(prompt)))?;
                self.prompt.replace(Some(Promise::resolve(&shown).into()));
            }
            Notice::SlowDown(interval) => self.caught(self.host.slow_down(interval))?,
            Notice::Warning(message) => self.caught(self.host.warn(message))?,
            Notice::Discovered(metadata) => self.host.discovered(write_document(&metadata)),
        }
        Ok(())
    }

    fn can_confirm(&self) -> bool {
        self.host.can_confirm()
    }

    async fn confirmation(&self, was_wrong: bool) -> Result<String, Failure> {
        Ok(self.caught(self.host.confirmation(was_wrong).await)?.as_string().unwrap_or_default())
    }

    async fn assertion(&self, audience: &str) -> Result<String, Failure> {
        Ok(self.caught(self.host.assertion(audience).await)?.as_string().unwrap_or_default())
    }

    async fn sign_as_client(&self, data: &str) -> Result<Vec<u8>, Failure> {
        Ok(self.caught(self.host.sign_as_client(data).await)?.to_vec())
    }
}

impl KeyMaker for &JsPorts {
    async fn new_key(&self) -> Result<Value, Failure> {
        Ok(read_document(&self.caught(self.host.new_key().await)?))
    }
}
