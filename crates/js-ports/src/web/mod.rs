//! The server's ports on the standard web APIs, which Workers, Node, Deno and Bun all have.

mod body;
mod crypto;
mod outbound;
mod response;
mod runtime;

pub use body::request_body;
#[doc(hidden)]
pub use body::request_body_within;
use js_sys::Promise;
pub use outbound::send_through;
use postern_server::Unavailable;
pub use response::{response, sendable_headers};
pub use runtime::{WebRuntime, timer};
use serde::Serialize;
use wasm_bindgen::{JsCast, JsValue};

/// What a promise resolves to, as the type that its API promises.
pub async fn resolved<T: JsCast>(promise: Result<Promise, JsValue>) -> Result<T, JsValue> {
    Ok(crate::task::settled(promise.map(JsValue::from)).await?.unchecked_into())
}

/// A value as `JSON.parse` would give it: maps are plain objects, and `None` is null.
pub fn plain<T: JsCast>(value: &impl Serialize) -> Result<T, JsValue> {
    Ok(value.serialize(&serde_wasm_bindgen::Serializer::json_compatible())?.unchecked_into())
}

/// For `map_err`: turns what JavaScript threw into the failure of the port `what`.
pub fn failure_of(what: &str) -> impl Fn(JsValue) -> Unavailable {
    move |error| crate::thrown(what, &error)
}

/// Only its members that every runtime has are used, and they are found by name.
fn global() -> web_sys::WorkerGlobalScope {
    js_sys::global().unchecked_into()
}
