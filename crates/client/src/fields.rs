//! Reads a field of someone else's JSON, in any of the forms that it is sent in.

use postern_wire::{Scope, from_base64url, text::trimmed};
use serde::Serialize;
use serde_json::{Map, Value};

pub(crate) trait Fields {
    /// Text that is not empty.
    fn text(&self, name: &str) -> Option<&str>;

    fn owned(&self, name: &str) -> Option<String> {
        self.text(name).map(String::from)
    }

    /// A whole number, which may come as text or with a fraction.
    fn number(&self, name: &str) -> Option<u64>;

    /// Seconds since the epoch, from seconds or milliseconds.
    fn time(&self, name: &str) -> Option<u64> {
        self.number(name).map(|time| if time >= 100_000_000_000 { time / 1000 } else { time })
    }

    /// The texts in a list, or a lone text.
    fn texts(&self, name: &str) -> Vec<&str>;

    /// Granted scopes, from a list or from text with spaces or commas.
    fn scope(&self, name: &str) -> Option<Scope>;

    fn flag(&self, name: &str) -> bool;
}

impl Fields for Value {
    fn text(&self, name: &str) -> Option<&str> {
        as_text(self.get(name)?)
    }

    fn number(&self, name: &str) -> Option<u64> {
        as_number(self.get(name)?)
    }

    fn texts(&self, name: &str) -> Vec<&str> {
        self.get(name).map(as_texts).unwrap_or_default()
    }

    fn scope(&self, name: &str) -> Option<Scope> {
        self.get(name).filter(|value| value.is_string() || value.is_array())?;
        Some(Scope::parse(&self.texts(name).join(" ").replace(',', " ")))
    }

    fn flag(&self, name: &str) -> bool {
        self.get(name).and_then(Value::as_bool) == Some(true)
    }
}

pub(crate) fn as_text(value: &Value) -> Option<&str> {
    value.as_str().map(trimmed).filter(|text| !text.is_empty())
}

pub(crate) fn as_number(value: &Value) -> Option<u64> {
    value.as_f64().map(|number| number as u64).or_else(|| whole_part(as_text(value)?))
}

pub(crate) fn whole_part(number: &str) -> Option<u64> {
    number.split('.').next()?.parse().ok()
}

pub(crate) fn as_texts(value: &Value) -> Vec<&str> {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().filter_map(Value::as_str).collect()
}

/// The fields of `object` that have none of the `known` names.
pub(crate) fn others(object: &Value, known: &[&str]) -> Map<String, Value> {
    let mut others = Map::new();
    for (name, value) in object.as_object().into_iter().flatten() {
        if !known.contains(&name.as_str()) {
            others.insert(name.clone(), value.clone());
        }
    }
    others
}

/// An object of the entries that are not null.
pub(crate) fn object<const N: usize>(entries: [(&str, Value); N]) -> Map<String, Value> {
    let mut object = Map::new();
    for (name, value) in entries {
        set(&mut object, name, value);
    }
    object
}

pub(crate) fn set(object: &mut Map<String, Value>, name: &str, value: Value) {
    if !value.is_null() {
        object.insert(name.into(), value);
    }
}

/// For this crate's own types, whose keys are all text and which therefore cannot fail.
pub fn to_json(value: &impl Serialize) -> Value {
    serde_json::to_value(value).unwrap_or_default()
}

/// In place of `Value`'s `Display`, whose error type would bring Unicode tables into the WASM.
pub fn json_text(value: &Value) -> String {
    serde_json::to_string(value).unwrap_or_default()
}

/// What a JWT says of itself, unverified, or null. Fit to be shown, or to route a token that came from our own server.
pub(crate) fn claims(token: &str) -> Value {
    let payload = token.split('.').nth(1).and_then(from_base64url).and_then(|bytes| String::from_utf8(bytes).ok());
    payload.and_then(|json| json.parse().ok()).unwrap_or_default()
}
