//! The server's ports on any JavaScript runtime.
//!
//! [`WebRuntime`] serves them from the standard web APIs. [`JsRuntime`] is for an embedder whose runtime lacks those,
//! and serves them from an object that it supplies.

mod exchange;
mod platform;
mod signer;
pub mod task;
#[doc(hidden)]
pub mod web;

pub use exchange::{JsEnvelope, read_request, write_response};
pub use platform::{JsPlatform, JsRuntime};
use postern_server::Unavailable;
use wasm_bindgen::JsValue;
#[doc(hidden)]
pub use web::WebRuntime;

/// Turns what JavaScript threw into a port's failure.
pub fn thrown(what: &str, error: &JsValue) -> Unavailable {
    Unavailable::because(what, task::message_of(error))
}

/// The text that a call into JavaScript resolved to.
pub async fn text(what: &str, call: Result<JsValue, JsValue>) -> Result<String, Unavailable> {
    Ok(value(what, call).await?.as_string().unwrap_or_default())
}

pub async fn value(what: &str, call: Result<JsValue, JsValue>) -> Result<JsValue, Unavailable> {
    task::settled(call).await.map_err(|error| thrown(what, &error))
}
