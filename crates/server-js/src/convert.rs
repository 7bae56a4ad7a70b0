//! Takes values to JavaScript and back.
//!
//! Structs cross through `serde-wasm-bindgen`. A document that a host writes to (its options, its claims, a hook's
//! answer) goes by JSON's own rules instead: that crate knows no `toJSON`, and would let a field named `__proto__` set
//! a prototype.

use postern_js_ports::web::plain;
use serde::{Serialize, de::DeserializeOwned};
use tsify::{Ts, Tsify};
use wasm_bindgen::JsValue;

pub(crate) fn read<T: Tsify + DeserializeOwned>(value: &Ts<T>) -> Result<T, JsValue> {
    Ok(serde_wasm_bindgen::from_value(value.js_value())?)
}

pub(crate) fn write<T: Tsify + Serialize>(value: &T) -> Result<Ts<T>, JsValue> {
    plain(value).map(Ts::new_unchecked)
}

/// For `#[serde(with)]`, and for a whole value.
pub(crate) mod document {
    use js_sys::JSON;
    use serde::{Deserializer, Serialize, Serializer, de, de::DeserializeOwned, ser};
    use serde_wasm_bindgen::preserve;
    use wasm_bindgen::JsValue;

    /// `undefined` reads as null.
    pub(crate) fn read<T: DeserializeOwned>(value: &JsValue) -> Option<T> {
        serde_json::from_str(JSON::stringify(value).ok()?.as_string().as_deref().unwrap_or("null")).ok()
    }

    pub(crate) fn write(value: &impl Serialize) -> Option<JsValue> {
        JSON::parse(&serde_json::to_string(value).ok()?).ok()
    }

    const NOT_JSON: &str = "a value is not JSON of the right form";

    pub(crate) fn serialize<S: Serializer>(value: &impl Serialize, to: S) -> Result<S::Ok, S::Error> {
        preserve::serialize(&write(value).ok_or_else(|| ser::Error::custom(NOT_JSON))?, to)
    }

    pub(crate) fn deserialize<'de, T: DeserializeOwned, D: Deserializer<'de>>(from: D) -> Result<T, D::Error> {
        read(&preserve::deserialize::<D, JsValue>(from)?).ok_or_else(|| de::Error::custom(NOT_JSON))
    }
}
