//! The Worker's bindings to services: the host app, mail and the local outbox.

use std::rc::Rc;

use async_trait::async_trait;
use js_sys::{Promise, Reflect};
use postern_accounts::mail::Message;
use postern_js_ports::web::{failure_of, plain, resolved, send_through};
use postern_server::{
    Unavailable,
    http::{Incoming, Outbound, Outgoing},
};
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;
use web_sys::RequestInit;
use worker::{Env, console_log, worker_sys::Fetcher};

#[wasm_bindgen(module = "cloudflare:workers")]
extern "C" {
    #[wasm_bindgen(js_name = waitUntil)]
    fn wait_until_settled(work: &Promise);
}

/// Keeps the present request or alarm alive for `work`. One server answers them all, so it can hold no one's `Context`.
pub(crate) fn wait_until(work: &Promise) {
    wait_until_settled(work);
}

#[wasm_bindgen]
extern "C" {
    type SendEmail;
    #[wasm_bindgen(method, catch)]
    fn send(this: &SendEmail, email: &JsValue) -> Result<Promise, JsValue>;
}

#[derive(Clone)]
pub(crate) struct Bindings(Env);

impl Bindings {
    pub(crate) fn new(env: Env) -> Self {
        Self(env)
    }

    /// `Env`'s own getters go by the name of a binding's class, and would refuse one that an app has wrapped.
    pub(crate) fn get<T: JsCast>(&self, name: &str) -> Option<T> {
        Reflect::get(&self.0, &name.into()).ok().filter(|it| !it.is_undefined()).map(JsCast::unchecked_into)
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.get::<JsValue>(name).is_some()
    }

    pub(crate) fn host_app(&self) -> Option<Rc<dyn Outbound>> {
        Some(Rc::new(Service(self.get("HOST_APP")?)))
    }

    pub(crate) async fn send_email(&self, email: &Value) -> Result<(), Unavailable> {
        let sending = || self.get::<SendEmail>("EMAIL").ok_or("it is missing")?.send(&plain(email)?);
        resolved::<JsValue>(sending()).await.map(drop).map_err(failure_of("The EMAIL binding"))
    }

    /// `npm start` binds LOCAL_OUTBOX. Under `wrangler dev` there is only the console.
    pub(crate) async fn show_locally(&self, message: &Message) -> Result<(), Unavailable> {
        let Some(outbox) = self.get::<Fetcher>("LOCAL_OUTBOX") else {
            console_log!("Mail to {}: {}\n\n{}", message.to, message.subject, message.text);
            return Ok(());
        };
        let init = RequestInit::new();
        init.set_method("POST");
        init.set_body_opt_str(Some(&json!(message).to_string()));
        let posting = outbox.fetch_with_str_and_init("http://outbox/", &init);
        resolved::<JsValue>(posting).await.map(drop).map_err(failure_of("The outbox"))
    }
}

/// Every request goes to the bound Worker, whatever its URL.
struct Service(Fetcher);

#[async_trait(?Send)]
impl Outbound for Service {
    async fn send(&self, request: &Outgoing) -> Result<Incoming, Unavailable> {
        send_through(|url, init| self.0.fetch_with_str_and_init(url, init), request).await
    }
}
