//! Tells the Worker's variables and secrets from its other bindings, which may be anybody's and are left alone.

use std::collections::BTreeSet;

use js_sys::{Array, JSON, Object, Promise};
use postern_js_ports::web::{failure_of, resolved, timer};
use postern_server::Unavailable;
use postern_wire::{Millis, text::trimmed};
use serde_json::{Map, Value};
use wasm_bindgen::prelude::*;
use worker::{Env, worker_sys::SecretStoreSys};

use crate::bindings::Bindings;

/// The secrets that have a name of ours. A `secret_var` names each of the others.
const SECRETS: [&str; 4] = ["ROOT_SECRET", "ROOT_SECRET_PREVIOUS", "HOST_SECRET", "MAIL_API_KEY"];

const STORE_TIMEOUT: Millis = 5000;

#[derive(Clone, PartialEq)]
pub(crate) struct Variables {
    pub(crate) values: Map<String, Value>,
    /// A secret in a store can change with no deploy.
    pub(crate) may_change: bool,
}

pub(crate) async fn read(env: &Env) -> Result<Variables, Unavailable> {
    let entries = Object::entries(env.unchecked_ref::<Object>());
    let mut values: Map<_, _> = entries.iter().filter_map(|entry| variable(entry.unchecked_ref())).collect();
    let (bindings, mut may_change) = (Bindings::new(env.clone()), false);
    // A Secrets Store binding looks just like a service binding, so only those under a secret's name are asked.
    for name in secret_names(&values) {
        let Some(store) = bindings.get::<SecretStoreSys>(&name).filter(|_| !values.contains_key(&name)) else {
            continue;
        };
        let secret = ask(&store).await.map_err(failure_of(&format!("The Secrets Store binding {name}")))?;
        values.insert(name, secret.into());
        may_change = true;
    }
    Ok(Variables { values, may_change })
}

fn variable(entry: &Array) -> Option<(String, Value)> {
    let value = Some(entry.get(1)).filter(is_data)?;
    let value = serde_json::from_str(&JSON::stringify(&value).ok()?.as_string()?).ok()?;
    (!is_version_metadata(&value)).then_some((entry.get(0).as_string()?, value))
}

/// Bindings are functions, or instances of classes.
fn is_data(value: &JsValue) -> bool {
    if !value.is_object() {
        return !value.is_function();
    }
    Array::is_array(value) || Object::get_prototype_of(value) == Object::get_prototype_of(&Object::new())
}

/// The one binding that is plain data. No table of settings has these keys.
fn is_version_metadata(value: &Value) -> bool {
    ["id", "tag"].iter().all(|key| value.get(key).is_some_and(Value::is_string))
}

fn secret_names(variables: &Map<String, Value>) -> BTreeSet<String> {
    let mut names = SECRETS.map(String::from).into();
    for value in variables.values() {
        // The dashboard and .dev.vars hold a table as JSON text.
        let parsed = value.as_str().and_then(|text| trimmed(text).parse::<Value>().ok());
        add_named_secrets(parsed.as_ref().unwrap_or(value), &mut names);
    }
    names
}

fn add_named_secrets(value: &Value, names: &mut BTreeSet<String>) {
    names.extend(value.get("secret_var").and_then(Value::as_str).map(|name| trimmed(name).into()));
    match value {
        Value::Array(items) => items.iter().for_each(|item| add_named_secrets(item, names)),
        Value::Object(table) => table.values().for_each(|item| add_named_secrets(item, names)),
        _ => {}
    }
}

async fn ask(store: &SecretStoreSys) -> Result<String, JsValue> {
    let first = Promise::race(&Array::of2(&store.get()?.into(), &timer(STORE_TIMEOUT)));
    resolved::<JsValue>(Ok(first)).await?.as_string().ok_or_else(|| "it gave no text in time".into())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn secrets_are_named_in_tables_and_in_their_json_text() {
        let variables = json!({
            "CLIENTS": [{ "id": "a" }, { "id": "b", "secret_var": " B " }],
            "PROVIDERS": r#" [{ "id": "github", "secret_var": "GITHUB" }]"#,
            "ISSUER": "secret_var",
        });
        let names = variables.as_object().map(secret_names).unwrap_or_default();
        let named: Vec<_> = names.iter().filter(|name| !SECRETS.contains(&name.as_str())).collect();
        assert_eq!(named, ["B", "GITHUB"]);
    }

    #[test]
    fn version_metadata_is_told_from_a_mistyped_table() {
        assert!(is_version_metadata(&json!({ "id": "1f", "tag": "", "timestamp": "2026-12-01T00:00:00Z" })));
        assert!(!is_version_metadata(&json!({ "id": "cli", "scopes": [] })));
        assert!(!is_version_metadata(&json!({})));
    }
}
