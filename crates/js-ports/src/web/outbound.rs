//! Requests to other servers.

use async_trait::async_trait;
use js_sys::{Array, Promise};
use postern_server::{
    Unavailable,
    http::{Incoming, Outbound, Outgoing},
};
use wasm_bindgen::prelude::*;
use web_sys::{AbortSignal, RequestInit, RequestRedirect, Response};

use super::{WebRuntime, body, failure_of, plain, resolved};

#[wasm_bindgen]
extern "C" {
    // The one in `web-sys` does not catch.
    #[wasm_bindgen(catch)]
    fn fetch(url: &str, init: &RequestInit) -> Result<Promise, JsValue>;
}

#[async_trait(?Send)]
impl Outbound for WebRuntime {
    async fn send(&self, request: &Outgoing) -> Result<Incoming, Unavailable> {
        send_through(fetch, request).await
    }
}

/// Sends a request with any function that works like `fetch`.
pub async fn send_through(
    fetch: impl FnOnce(&str, &RequestInit) -> Result<Promise, JsValue>,
    request: &Outgoing,
) -> Result<Incoming, Unavailable> {
    let exchange = async {
        let reply: Response = resolved(fetch(&request.url, &init_of(request)?)).await?;
        let bytes = body::up_to(reply.body(), request.max_bytes).await?.unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        Ok(Incoming {
            status: reply.status(),
            headers: serde_wasm_bindgen::from_value(Array::from(&reply.headers()).into())?,
            body: text.strip_prefix('\u{feff}').unwrap_or(&text).into(),
        })
    };
    // The query may hold a secret, and the cause goes to the log.
    exchange.await.map_err(failure_of(request.url.split('?').next().unwrap_or_default()))
}

fn init_of(request: &Outgoing) -> Result<RequestInit, JsValue> {
    let init = RequestInit::new();
    init.set_method(if request.body.is_some() { "POST" } else { "GET" });
    init.set_headers(&plain(&request.headers)?);
    init.set_body_opt_str(request.body.as_deref());
    init.set_signal(Some(&AbortSignal::timeout_with_f64(request.timeout as f64)));
    init.set_redirect(RequestRedirect::Manual);
    Ok(init)
}
