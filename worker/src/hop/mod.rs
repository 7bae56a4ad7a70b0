//! How a call and its reply cross between the Worker and an object.
//!
//! A hop is a `fetch`, which costs less than an RPC. A body costs a stream, so the short and frequent messages go in a
//! header instead. None of those holds a code, a token or a password. An object may run the previous release for
//! minutes after a deploy, so either side takes any message in either place.

mod listen;
mod objects;

use js_sys::{JsString, Object, Promise, Reflect};
pub(crate) use objects::{Objects, binding_of};
use postern_js_ports::web::{self, resolved};
use postern_server::http;
use wasm_bindgen::{JsValue, intern};
use web_sys::Headers;

/// Cloudflare's logs hide a header with "secret" in its name.
const HEADER: &str = "postern-secret";
const LONGEST_IN_HEADER: usize = 1024;
const WHAT: &str = "A Durable Object";

/// The status of a one-word answer to a listener who has nothing to wait for. The others are 101, 200 and [`NO_ROOM`].
pub(crate) const NOTHING_TO_HEAR: u16 = 204;
pub(crate) const NO_ROOM: u16 = 429;

fn fits_a_header(message: &str) -> bool {
    message.len() <= LONGEST_IN_HEADER && message.bytes().all(|byte| matches!(byte, b' '..=b'~'))
}

/// Whether a reply is one word, such as `"waiting"` or `true`.
fn is_a_word(reply: &str) -> bool {
    let is_name = |it: &str| (1..=30).contains(&it.len()) && it.bytes().all(|b| b.is_ascii_lowercase() || b == b'_');
    matches!(reply, "true" | "false" | "null")
        || reply.strip_prefix('"').and_then(|it| it.strip_suffix('"')).is_some_and(is_name)
}

/// The headers that carry a message, as a plain object.
fn headers_with(message: &str) -> Result<Object, JsValue> {
    let headers = Object::new();
    Reflect::set(&headers, &JsString::from(intern(HEADER)), &message.into())?;
    Ok(headers)
}

/// An object's reply, as the Worker reads it. A one-word reply has no body, and this `status`.
pub(crate) fn response(reply: String, status: u16) -> Result<web_sys::Response, JsValue> {
    if !is_a_word(&reply) {
        return web_sys::Response::new_with_opt_str(Some(&reply));
    }
    let mut response = http::Response::empty(status);
    response.headers = vec![(HEADER.into(), reply.into())];
    web::response(&response)
}

/// The message of a request or a response, given its headers and its `text` method.
pub(crate) async fn message(
    headers: &Headers,
    text: impl FnOnce() -> Result<Promise, JsValue>,
) -> Result<String, JsValue> {
    match headers.get(intern(HEADER))? {
        Some(message) => Ok(message),
        None => Ok(resolved::<JsString>(text()).await?.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_short_printable_ascii_fits_a_header() {
        assert!(fits_a_header(r#"{"get":{"id":"a b"}}"#));
        for message in ["\"Zürich\"", "a\nb", "a\u{7f}", &"a".repeat(LONGEST_IN_HEADER + 1)] {
            assert!(!fits_a_header(message), "{message}");
        }
    }

    #[test]
    fn a_reply_that_could_hold_a_secret_is_not_a_word() {
        assert!(["\"too_soon\"", "true", "null"].into_iter().all(is_a_word));
        assert!(!["\"\"", "\"aB3\"", "123456", "{\"approved\":1}", "\""].into_iter().any(is_a_word));
    }
}
