//! Takes values to JavaScript and back.
//!
//! Structs cross through `serde-wasm-bindgen`. A document that others write to (a stored record, a server's metadata,
//! a token's further fields) goes by JSON's own rules instead: that crate refuses a whole number past 2^53, and would
//! let a field named `__proto__` set a prototype.

use js_sys::JSON;
use postern_client::typed::json_text;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

pub fn read<T: Tsify + DeserializeOwned>(value: &Ts<T>) -> Result<T, JsValue> {
    Ok(serde_wasm_bindgen::from_value(value.js_value())?)
}

pub fn write<T: Tsify + Serialize>(value: &T) -> Result<Ts<T>, JsValue> {
    Ok(Ts::new_unchecked(serde_wasm_bindgen::to_value(value)?))
}

/// Null for what JSON cannot say.
pub fn read_document(value: &JsValue) -> Value {
    let text = JSON::stringify(value).ok().and_then(|text| text.as_string());
    text.and_then(|text| text.parse().ok()).unwrap_or_default()
}

pub fn write_document(document: &Value) -> JsValue {
    JSON::parse(&json_text(document)).unwrap_or_default()
}

/// The line at which `text` stops being JSON. Engines word that differently, and some quote the text with its secrets.
#[wasm_bindgen(js_name = lineOfSlip)]
pub fn line_of_slip(text: &str) -> Option<usize> {
    text.parse::<Value>().err().map(|error| error.line())
}
