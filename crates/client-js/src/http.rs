//! Sends one request, and reads its reply up to a limit.
//!
//! A program's own `fetch`, and React Native's, give objects that only resemble the standard's. So nothing is tested
//! with `instanceof`, and headers go out as a plain object.

use std::pin::pin;

use futures_util::future::{Either, select};
use js_sys::{Date, Error, Object, Reflect, Uint8Array};
use postern_client::{
    HttpRequest,
    typed::{Head, Response},
};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{AbortController, ReadableStreamDefaultReader, ReadableStreamReadResult, RequestInit, RequestRedirect};

use crate::{
    host::Host,
    waiting::{Interrupted, interruption},
};

#[wasm_bindgen]
extern "C" {
    /// `web-sys` has this method too, but lets its exception through.
    type Body;
    #[wasm_bindgen(method, catch, js_name = getReader)]
    fn get_reader(this: &Body) -> Result<ReadableStreamDefaultReader, JsValue>;
}

pub async fn send(host: &Host, request: &HttpRequest<'_>) -> Result<Response, JsValue> {
    let signal = host.signal().filter(|_| request.cancellable);
    let is_aborted = || signal.as_ref().is_some_and(|signal| signal.aborted());
    if is_aborted() {
        return Err(host.aborted());
    }
    let controller = AbortController::new()?;
    let (reply, interruption) = (exchange(host, request, &controller), interruption(signal.as_ref(), request.timeout));
    let cause = match select(pin!(reply), pin!(interruption)).await {
        Either::Left((Ok(response), _)) => return Ok(response),
        Either::Left((Err(cause), _)) => cause,
        Either::Right((Interrupted::TimedOut, _)) => {
            Error::new(&format!("no reply in {} s", request.timeout / 1000)).into()
        }
        Either::Right((Interrupted::Aborted, _)) => JsValue::UNDEFINED,
    };
    controller.abort();
    Err(if is_aborted() { host.aborted() } else { host.unreachable(request.url, cause)? })
}

async fn exchange(host: &Host, request: &HttpRequest<'_>, controller: &AbortController) -> Result<Response, JsValue> {
    let (init, headers) = (RequestInit::new(), Object::new());
    for (name, value) in &request.headers {
        Reflect::set(&headers, &JsValue::from_str(name), &value.into())?;
    }
    init.set_headers(&headers);
    init.set_signal(Some(&controller.signal()));
    init.set_redirect(RequestRedirect::Manual);
    if let Some(body) = &request.body {
        init.set_method("POST");
        init.set_body(&body.into());
    }
    let response = checked(host.fetch(request.url, &init).await?)?;
    Ok(Response::new(head(&response), text(&response).await?))
}

/// A program's own `fetch` may break its promise, and reading a field of nothing would throw through WASM.
pub fn checked(value: web_sys::Response) -> Result<web_sys::Response, JsValue> {
    if JsValue::is_object(&value) { Ok(value) } else { Err(Error::new("fetch gave no Response").into()) }
}

pub fn head(response: &web_sys::Response) -> Head {
    let headers = response.headers();
    let date = |text: &str| Some((Date::parse(text) / 1000.0) as u64).filter(|seconds| *seconds > 0);
    Head::read_with(response.status(), |name| headers.get(name).ok().flatten(), date)
}

/// `None` once it passes the limit. React Native has no streams, so there the limit applies after reading.
async fn text(response: &web_sys::Response) -> Result<Option<String>, JsValue> {
    let Some(reader) = response.body().and_then(|body| body.unchecked_ref::<Body>().get_reader().ok()) else {
        let text = JsFuture::from(js_sys::Promise::resolve(&JsValue::from(response.text()?))).await?;
        return Ok(Some(text.as_string().unwrap_or_default()).filter(|text| text.len() <= Response::LONGEST_BODY));
    };
    let mut bytes = Vec::new();
    loop {
        let next: ReadableStreamReadResult = JsFuture::from(reader.read()).await?.unchecked_into();
        let chunk = next.get_value();
        if next.get_done() == Some(true) || !chunk.is_object() {
            return Ok(Some(String::from_utf8_lossy(&bytes).into()));
        }
        let chunk: Uint8Array = chunk.unchecked_into();
        if chunk.length() as usize > Response::LONGEST_BODY - bytes.len() {
            // Wrapped, so that its rejection counts as handled.
            drop(JsFuture::from(reader.cancel()));
            return Ok(None);
        }
        bytes.extend(chunk.to_vec());
    }
}
