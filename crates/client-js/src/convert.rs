//! Takes values to JavaScript and back.
//!
//! Structs go out through `serde-wasm-bindgen`, and come in as JSON. A document that others write to (a stored record, a
//! server's metadata, a token's further fields) is JSON both ways: that crate refuses a whole number past 2^53, and would
//! let a field named `__proto__` set a prototype.

use js_sys::{JSON, JsString, RegExp};
use postern_client::typed::json_text;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

use crate::fields::Fields;

pub fn read<T: Tsify + DeserializeOwned>(value: &Ts<T>) -> Result<T, JsValue> {
    T::deserialize(Fields(&read_document(&value.js_value()))).map_err(|misfit| JsError::from(misfit).into())
}

pub fn write<T: Tsify + Serialize>(value: &T) -> Result<Ts<T>, JsValue> {
    Ok(Ts::new_unchecked(serde_wasm_bindgen::to_value(value)?))
}

/// Null for what JSON cannot say.
pub fn read_document(value: &JsValue) -> Value {
    let Some(text) = JSON::stringify(value).ok().filter(|text| text.is_string()) else { return Value::Null };
    let parse = |text: &JsString| text.as_string()?.parse().ok();
    // Text that was cut through an emoji has half a surrogate pair, which Rust cannot hold.
    let without_halves = || text.replace_by_pattern(&RegExp::new(r"(\\\\)|\\ud[89a-f]..", "g"), "$1");
    parse(&text).or_else(|| parse(&without_halves())).unwrap_or_default()
}

pub fn write_document(document: &Value) -> JsValue {
    JSON::parse(&json_text(document)).unwrap_or_default()
}

/// The line at which `text` stops being JSON. Engines word that differently, and some quote the text with its secrets.
#[wasm_bindgen(js_name = lineOfSlip)]
pub fn line_of_slip(text: &str) -> Option<usize> {
    text.parse::<Value>().err().map(|error| error.line())
}
