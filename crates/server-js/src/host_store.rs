//! The host's pending store, behind the server's storage ports.

use async_trait::async_trait;
use postern_js_ports::value;
use postern_server::{
    Unavailable,
    limits::{Counters, Hit},
    pending::{Consent, Decided, Handle, PendingStore, Poll, Polled, Put, Record},
};
use postern_wire::Millis;
use wasm_bindgen::prelude::*;

use crate::shapes::Crosses;

#[wasm_bindgen(typescript_custom_section)]
const STORE_PORT: &str = r#"
export interface StorePort {
  put(record: PendingRecord): Promise<Put>;
  get(handle: Handle): Promise<PendingRecord | null>;
  lookup(userCode: string): Promise<PendingRecord | null>;
  view(handle: Handle, subject: string, viewing: boolean): Promise<Decided>;
  approve(handle: Handle, consent: Consent): Promise<Decided>;
  deny(handle: Handle, subject: string): Promise<Decided>;
  poll(poll: Poll): Promise<Polled>;
  consume(handle: Handle, claim: string): Promise<boolean>;
  release(handle: Handle, claim: string): Promise<unknown>;
  hit(hit: Hit): Promise<number | null>;
  canWatch(): boolean;
  watch(handle: Handle, limit: number): Promise<boolean>;
}
"#;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "StorePort")]
    pub type StorePort;
    #[wasm_bindgen(method, catch)]
    fn put(this: &StorePort, record: JsValue) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    fn get(this: &StorePort, handle: JsValue) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    fn lookup(this: &StorePort, user_code: &str) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    fn view(this: &StorePort, handle: JsValue, subject: &str, viewing: bool) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    fn approve(this: &StorePort, handle: JsValue, consent: JsValue) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    fn deny(this: &StorePort, handle: JsValue, subject: &str) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    fn poll(this: &StorePort, poll: JsValue) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    fn consume(this: &StorePort, handle: JsValue, claim: &str) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    fn release(this: &StorePort, handle: JsValue, claim: &str) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    fn hit(this: &StorePort, hit: JsValue) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, js_name = canWatch)]
    fn can_watch(this: &StorePort) -> bool;
    #[wasm_bindgen(method, catch)]
    fn watch(this: &StorePort, handle: JsValue, limit: f64) -> Result<JsValue, JsValue>;
}

pub(crate) struct HostStore(pub(crate) StorePort);

const WHAT: &str = "pendingStore";

async fn ask<T: Crosses>(call: impl FnOnce() -> Result<JsValue, JsValue>) -> Result<T, Unavailable> {
    // Serde's own message may quote the data.
    let unreadable = |_| Unavailable::because(WHAT, "its answer is not in a form that this release knows");
    T::from_js(value(WHAT, call()).await?).map_err(unreadable)
}

#[async_trait(?Send)]
impl PendingStore for HostStore {
    async fn put(&self, record: &Record) -> Result<Put, Unavailable> {
        ask(|| self.0.put(record.to_js()?)).await
    }

    async fn get(&self, handle: &Handle) -> Result<Option<Record>, Unavailable> {
        ask(|| self.0.get(handle.to_js()?)).await
    }

    async fn lookup(&self, _: u16, user_code: &str) -> Result<Option<Record>, Unavailable> {
        ask(|| self.0.lookup(user_code)).await
    }

    async fn view(&self, handle: &Handle, subject: &str, viewing: bool) -> Result<Decided, Unavailable> {
        ask(|| self.0.view(handle.to_js()?, subject, viewing)).await
    }

    async fn approve(&self, handle: &Handle, consent: &Consent) -> Result<Decided, Unavailable> {
        ask(|| self.0.approve(handle.to_js()?, consent.to_js()?)).await
    }

    async fn deny(&self, handle: &Handle, subject: &str) -> Result<Decided, Unavailable> {
        ask(|| self.0.deny(handle.to_js()?, subject)).await
    }

    async fn poll(&self, poll: &Poll) -> Result<Polled, Unavailable> {
        ask(|| self.0.poll(poll.to_js()?)).await
    }

    async fn consume(&self, handle: &Handle, claim: &str) -> Result<bool, Unavailable> {
        ask(|| self.0.consume(handle.to_js()?, claim)).await
    }

    async fn release(&self, handle: &Handle, claim: &str) -> Result<(), Unavailable> {
        ask(|| self.0.release(handle.to_js()?, claim)).await
    }

    fn can_watch(&self) -> bool {
        self.0.can_watch()
    }

    async fn watch(&self, handle: &Handle, limit: Millis) -> bool {
        ask(|| self.0.watch(handle.to_js()?, limit as f64)).await.unwrap_or(false)
    }
}

#[async_trait(?Send)]
impl Counters for HostStore {
    async fn hit(&self, hit: &Hit) -> Result<Option<Millis>, Unavailable> {
        ask(|| self.0.hit(hit.to_js()?)).await
    }
}
