//! A reply on its way out.

use std::{borrow::Cow, cell::RefCell};

use postern_server::http::Response;
use wasm_bindgen::JsValue;
use web_sys::{Headers, ResponseInit};

const MOST_HEADS: usize = 64;

/// These differ from one reply to the next, and some hold a secret.
const NEVER_KEPT: [&str; 5] = ["set-cookie", "location", "retry-after", "dpop-nonce", "date"];

struct Head {
    status: u16,
    headers: Vec<(Cow<'static, str>, Cow<'static, str>)>,
    init: ResponseInit,
}

thread_local! {
    /// Most replies have the same few heads, and copying a `Headers` costs less than making one.
    static HEADS: RefCell<Vec<Head>> = const { RefCell::new(Vec::new()) };
}

pub fn response(reply: &Response) -> Result<web_sys::Response, JsValue> {
    let body = Some(reply.body.as_str()).filter(|body| !body.is_empty());
    HEADS.with_borrow_mut(|heads| {
        if let Some(head) = heads.iter().find(|head| head.status == reply.status && head.headers == reply.headers) {
            return web_sys::Response::new_with_opt_str_and_init(body, &head.init);
        }
        let init = init_of(reply)?;
        let response = web_sys::Response::new_with_opt_str_and_init(body, &init)?;
        if heads.len() < MOST_HEADS && !reply.headers.iter().any(|(name, _)| NEVER_KEPT.contains(&name.as_ref())) {
            heads.push(Head { status: reply.status, headers: reply.headers.clone(), init });
        }
        Ok(response)
    })
}

/// The headers, less any that is empty or would break its line.
pub fn sendable_headers(reply: &Response) -> impl Iterator<Item = (&str, &str)> {
    let headers = reply.headers.iter().map(|(name, value)| (name.as_ref(), value.as_ref()));
    headers.filter(|(_, value)| !value.is_empty() && !value.contains(['\n', '\r', '\0']))
}

fn init_of(reply: &Response) -> Result<ResponseInit, JsValue> {
    let (init, headers) = (ResponseInit::new(), Headers::new()?);
    for (name, value) in sendable_headers(reply) {
        headers.append(name, value)?;
    }
    init.set_status(reply.status);
    init.set_headers(&headers);
    Ok(init)
}
