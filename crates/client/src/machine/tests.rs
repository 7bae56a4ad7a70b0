//! What a program sends for a token of its own, and when it asks again.

use postern_wire::base64url;
use serde_json::{Value, json};

use crate::{
    fields::claims,
    login::Login,
    options::Options,
    scripted::{Scripted, with},
};

type Step = (&'static str, u16, Value);

fn token(name: &str) -> Step {
    ("/token", 200, json!({ "access_token": name, "expires_in": 600, "refresh_token": "r" }))
}

/// The access token, or the error's code.
fn stored(ports: &Scripted, options: Value) -> String {
    let usual = json!({ "issuer": "https://as.example", "tokenEndpoint": "https://as.example/token" });
    let options = if options.get("resource").is_some() { options } else { with(usual, options) };
    let outcome = futures_util::FutureExt::now_or_never(Login::new(ports, Options::read(&options)).stored(None));
    outcome.unwrap().map_or_else(|failure| failure.code.clone(), |token| token.unwrap().access_token.expose().into())
}

#[test]
fn a_workload_sends_its_assertion_again_only_when_the_token_is_due() {
    let ports = Scripted::new([token("a"), token("b")]);
    ports.identity.replace("jwt\n".into());
    let workload = json!({ "method": "workload", "scope": "deploy" });
    assert_eq!([stored(&ports, workload.clone()), stored(&ports, workload.clone())], ["a", "a"]);
    ports.pauses.borrow_mut().push(550_000);
    assert_eq!(stored(&ports, workload), "b");
    let grant_type = "urn:ietf:params:oauth:grant-type:jwt-bearer";
    assert_eq!(ports.sent.borrow()[1], json!({ "grant_type": grant_type, "assertion": "jwt", "scope": "deploy" }));
    assert_eq!(*ports.seen.borrow(), ["https://as.example"; 2]);
    assert!(ports.store.borrow()["token"].get("refresh_token").is_none());
}

#[test]
fn a_server_that_a_resource_named_gets_no_assertion_that_was_made_for_another() {
    for (audience, outcome) in [("https://other.example", "invalid_config"), ("https://as.example/", "a")] {
        let resource = json!({ "resource": "https://api.example", "authorization_servers": ["https://as.example"] });
        let metadata = json!({ "issuer": "https://as.example", "token_endpoint": "https://as.example/token" });
        let found = [("example", 401, json!({})), ("resource", 200, resource), ("server", 200, metadata)];
        let ports = Scripted::new(found.into_iter().chain([token("a")]));
        ports.identity.replace(format!("h.{}.s", base64url(json!({ "aud": audience }).to_string().as_bytes())));
        assert_eq!(stored(&ports, json!({ "method": "workload", "resource": "https://api.example" })), outcome);
    }
}

#[test]
fn a_client_assertion_is_dated_again_by_the_clock_of_the_server_that_refused_it() {
    let refusal = ("/token", 401, json!({ "error": "invalid_client", "date": "Fri, 15 Jan 2027 07:55:00 GMT" }));
    let ports = Scripted::new([refusal.clone(), refusal]);
    let options = json!({ "method": "client", "clientId": "job", "clientKey": { "alg": "ES256" } });
    assert_eq!(stored(&ports, options), "invalid_client");
    let sent: Vec<_> = ports.sent.take().iter().map(|it| claims(it["client_assertion"].as_str().unwrap())).collect();
    assert_eq!([&sent[0]["iat"], &sent[1]["iat"]], [1_800_000_000, 1_799_999_700]);
    assert_eq!([&sent[1]["iss"], &sent[1]["sub"], &sent[1]["aud"]], ["job", "job", "https://as.example"]);
}

#[test]
fn a_persons_token_is_not_taken_for_the_clients_own() {
    let ports = Scripted::new([token("own")]);
    let token = json!({ "access_token": "person's" });
    ports.store.replace(json!({ "version": 1, "endpoint": "https://as.example", "client_id": "job", "token": token }));
    assert_eq!(stored(&ports, json!({ "method": "client", "clientId": "job", "clientSecret": "s" })), "own");
    assert!(ports.seen.borrow().contains(&"warning".into()));
}
