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
fn a_programs_own_server_comes_after_flags_and_variables_and_before_the_file() {
    let usual = json!({ "usualIssuer": OTHER, "usualClientId": "acme", "usualScope": "write" });
    assert_eq!(meant(usual.clone(), &record(json!({}))), format!("{OTHER}|acme|write|-"));
    let home = with(usual, json!({ "issuerVariable": "HTTPS://as.example:443/", "clientId": "cli" }));
    assert_eq!(meant(home.clone(), &record(json!({}))), format!("HTTPS://as.example:443/|cli|write read|{API}"));
    assert!(meant(with(home, json!({ "scope": "x" })), &record(json!({}))).contains("|x|"));
}

#[test]
fn only_a_workload_does_without_a_client_id() {
    assert_eq!(meant(json!({ "issuer": HOME }), &None), "none");
    assert_eq!(meant(json!({ "issuer": HOME, "isWorkload": true }), &None), format!("{HOME}|-|-|-"));
}

#[test]
fn git_gets_the_token_for_the_very_origin_and_never_in_the_clear() {
    assert!(is_git_host("https://git.example/a", "https", "GIT.example:443"));
    assert!(is_git_host("http://127.0.0.1:8080", "http", "127.0.0.1:8080"));
    assert!(!is_git_host("http://git.example", "http", "git.example"));
    for (protocol, host) in [
        ("http", "git.example"),
        ("https", "git.example:8443"),
        ("https", "a.git.example"),
        ("https", "git.example.other.example"),
        ("https", "git.example@other.example"),
        ("https", "git.example/.other.example"),
        ("https://git.example/", "other.example"),
        ("https", ""),
    ] {
        assert!(!is_git_host("https://git.example", protocol, host), "{protocol} {host}");
    }
}
