//! Flags, then the environment, then the token file.

use serde_json::{Value, json};

use super::*;
use crate::scripted::with;

const HOME: &str = "https://as.example";
const OTHER: &str = "https://other.example";
const API: &str = "https://api.example";

fn record(changes: Value) -> Option<Stored> {
    let token = json!({ "access_token": "a", "scope": "read" });
    Stored::read(&with(
        json!({ "version": 1, "endpoint": HOME, "client_id": "cli", "resource": API, "token": token }),
        changes,
    ))
}

fn named(names: Value) -> Named {
    serde_json::from_value(names).unwrap()
}

/// The issuer, the client, the scope and the resource.
fn told(target: Option<Target>) -> String {
    let Some(Target { issuer, client_id, scope, resource }) = target else { return "none".into() };
    [issuer, client_id, scope, resource].map(|part| part.unwrap_or("-".into())).join("|")
}

fn meant(names: Value, stored: &Option<Stored>) -> String {
    told(named(names).target(stored.as_ref()))
}

#[test]
fn with_no_flags_it_is_the_stored_sign_in_with_the_scope_that_was_asked_for() {
    assert_eq!(meant(json!({}), &record(json!({}))), format!("{HOME}|cli|read|{API}"));
    assert_eq!(meant(json!({}), &record(json!({ "requested_scope": "" }))), format!("{HOME}|cli||{API}"));
    assert_eq!(meant(json!({}), &record(json!({ "token": null }))), format!("{HOME}|cli|-|{API}"));
    assert_eq!(meant(json!({}), &None), "none");
}

#[test]
fn a_flag_wins_over_a_variable_and_an_empty_variable_is_unset() {
    let both =
        json!({ "issuer": HOME, "issuerVariable": OTHER, "clientId": "a", "clientIdVariable": "b", "scope": "x,y" });
    assert_eq!(meant(both, &None), format!("{HOME}|a|x y|-"));
    let empty = json!({ "issuerVariable": "", "clientIdVariable": "" });
    assert_eq!(meant(empty, &record(json!({}))), format!("{HOME}|cli|read|{API}"));
}

#[test]
fn nothing_is_remembered_for_another_server_or_client() {
    let stored = record(json!({}));
    assert_eq!(meant(json!({ "issuerVariable": OTHER }), &stored), "none");
    assert_eq!(meant(json!({ "issuer": OTHER, "clientId": "cli" }), &stored), format!("{OTHER}|cli|-|-"));
    assert_eq!(meant(json!({ "clientId": "other" }), &stored), format!("{HOME}|other|-|-"));
    assert_eq!(meant(json!({ "issuer": format!("{HOME}/") }), &stored), format!("{HOME}/|cli|read|{API}"));
}

#[test]
fn a_resource_is_asked_for_its_server_unless_that_is_known() {
    assert_eq!(meant(json!({ "resource": API }), &None), format!("-|-|-|{API}"));
    assert_eq!(meant(json!({ "resource": OTHER }), &record(json!({}))), format!("-|-|-|{OTHER}"));
    assert_eq!(meant(json!({ "resource": API }), &record(json!({}))), format!("{HOME}|cli|read|{API}"));
    let variables = json!({ "resource": API, "issuerVariable": HOME, "clientIdVariable": "cli" });
    assert_eq!(meant(variables, &None), format!("{HOME}|cli|-|{API}"));
}

#[test]
fn a_sign_in_that_began_at_a_resource_goes_back_to_it() {
    let chosen = record(json!({ "learnt": { "url": API } }));
    assert_eq!(meant(json!({ "issuerVariable": OTHER }), &chosen), format!("-|cli|-|{API}"));
    assert_eq!(meant(json!({ "issuer": HOME }), &chosen), format!("{HOME}|cli|read|{API}"));
    let registered = record(json!({ "learnt": { "url": API, "clientId": "cli" } }));
    assert_eq!(meant(json!({}), &registered), format!("-|-|-|{API}"));
}

#[test]
fn logout_means_the_stored_sign_in_whatever_is_named() {
    let elsewhere = named(json!({ "issuer": OTHER, "issuerVariable": OTHER, "clientId": "other" }));
    let logout = |stored: Option<Stored>| told(elsewhere.target_of_logout(stored.as_ref()));
    assert_eq!(logout(record(json!({}))), format!("{HOME}|cli|read|{API}"));
    assert_eq!(logout(record(json!({ "learnt": { "url": API } }))), format!("-|cli|-|{API}"));
    assert_eq!(logout(None), format!("{OTHER}|other|-|-"));
}
