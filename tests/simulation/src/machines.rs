//! Tokens with no person: a CI job's on the word of its issuer, and an API's own. In the end each loses its way in.

use futures_util::future::{join, join3};
use postern_server::{Runtime, jwt::Jwt};
use postern_wire::base64url;
use serde_json::{Value, json};

use crate::{
    access::{Ban, impose},
    browser::Browser,
    deployment::{CI, CLIENT_SECRET, FORGED, ISSUER, trusted_issuer},
    network::Network,
};

pub const WORKLOAD_GRANT: &str = "urn:ietf:params:oauth:grant-type:jwt-bearer";

/// With the header that the trusted key needs.
pub fn assertion(claims: &[u8], signature: &[u8]) -> String {
    [br#"{"alg":"ES256"}"#, claims, signature].map(base64url).join(".")
}

pub async fn play(network: &Network) {
    let distrust = async {
        network.redeploy(|all| all["TRUSTED_ISSUERS"] = json!([trusted_issuer(&json!({ "repository": "other/*" }))]));
    };
    let replace = async { network.redeploy(|all| all["API_SECRET"] = "the next secret of the API".into()) };
    let operator = async {
        network.world.idle(90_000).await;
        impose(network, "job", Ban::Tokens("A workload that is no longer trusted got a token"), 0, distrust).await;
        network.world.idle(30_000).await;
        impose(network, "api", Ban::Tokens("A secret that was replaced got a token"), 0, replace).await;
    };
    join3(job(network), api(network), operator).await;
}

fn is_banned(network: &Network, client_id: &str) -> bool {
    network.ledger.access.borrow().bans.contains_key(client_id)
}

async fn is_active(browser: &Browser, token: &str) -> bool {
    let form = [("client_id", "site"), ("client_secret", CLIENT_SECRET), ("token", token)];
    browser.insist("/oauth/introspect", &form).await["active"] == true
}

fn is_for(token: &str, subject: &str) -> bool {
    Jwt::parse(token).is_some_and(|it| it.claim("sub") == Some(subject) && it.claim("scope") == Some("read"))
}

async fn job(network: &Network) {
    let (Network { world, ledger, .. }, runner) = (network, Browser::new(network));
    let present = async |change: Value, signature: &[u8], scope| {
        let mut claims = json!({ "iss": CI, "aud": ISSUER, "sub": "build", "repository": "acme/app", "exp": world.now() / 1000 + 300 });
        claims.as_object_mut().unwrap().extend(change.as_object().unwrap().clone());
        let assertion = assertion(claims.to_string().as_bytes(), signature);
        let form = [("grant_type", WORKLOAD_GRANT), ("assertion", &assertion), ("scope", scope)];
        runner.insist("/oauth/token", &form).await["access_token"].as_str().map(String::from)
    };
    let mut held: Option<String> = None;
    for _ in 0..5 {
        let impostors = [
            (json!({}), FORGED, "read"),
            (json!({}), b"signed", "read write"),
            (json!({ "repository": "acme-evil/app" }), b"signed", "read"),
            (json!({ "aud": [ISSUER, CI] }), b"signed", "read"),
            (json!({ "exp": world.now() / 1000 - 600 }), b"signed", "read"),
        ];
        let (change, signature, scope) = impostors[world.below(5) as usize].clone();
        let (own, stolen) = join(present(json!({}), b"signed", "read"), present(change, signature, scope)).await;
        ledger.require(stolen.is_none(), "An assertion that is not trusted got a token");
        let is_right = own.as_ref().map_or(is_banned(network, "job"), |it| is_for(it, &format!("workload:{CI}#build")));
        ledger.require(is_right, "A trusted workload did not get its own token");
        held = own.or(held);
        if let Some(token) = held.as_ref().filter(|_| is_banned(network, "job")) {
            ledger.require(!is_active(&runner, token).await, "A workload's token outlived the trust in it");
        }
        world.idle(50_000).await;
    }
}

async fn api(network: &Network) {
    let (Network { world, ledger, .. }, host) = (network, Browser::new(network));
    let credentials = [("client_id", "api"), ("client_secret", CLIENT_SECRET)];
    let request = [credentials.as_slice(), &[("grant_type", "client_credentials")]].concat();
    for _ in 0..4 {
        world.idle(50_000).await;
        let (asked_at, reply) = (world.now(), host.insist("/oauth/token", &request).await);
        let is_right = reply["access_token"].as_str().map_or(is_banned(network, "api"), |it| is_for(it, "client:api"));
        ledger.require(is_right, "A client did not get its own token");
        if let Some(token) = reply["access_token"].as_str() {
            ledger
                .require(is_active(&host, token).await || world.now() > asked_at + 60_000, "A client's token was lost");
            let form = [credentials.as_slice(), &[("token", token)]].concat();
            if host.insist_on(|| host.message("/oauth/revoke", &form)).await.status == 200 {
                ledger.require(!is_active(&host, token).await, "A client's token outlived its revocation");
            }
        }
    }
}
