//! Somebody adds a passkey, signs in with it and removes it, beside a thief who has a copy and one who has none.

use std::cell::Cell;

use futures_util::future::join;
use postern_server::secrets::digest;
use postern_wire::{base64url, from_base64url};
use serde_json::{Value, json};

use crate::{
    actors::person,
    browser::Browser,
    deployment::{FORGED, ISSUER},
    duties::Duty,
    network::Network,
};

const ID: &[u8] = b"id";

pub fn path() -> String {
    format!("/auth/passkeys/{}", base64url(ID))
}

/// With the user present and verified.
fn authenticator_data(flags: u8, counter: u32) -> Vec<u8> {
    [from_base64url(&digest(b"auth.example")).unwrap(), vec![flags | 5], counter.to_be_bytes().into()].concat()
}

fn answer(kind: &str, options: &Value, mut response: Value) -> String {
    let client = json!({ "type": kind, "challenge": options["challenge"].as_str().unwrap(), "origin": ISSUER });
    response["clientDataJSON"] = base64url(client.to_string().as_bytes()).into();
    json!({ "id": base64url(ID), "type": "public-key", "response": response }).to_string()
}

/// What a browser's `credentials.create` gives.
pub fn created(options: &Value) -> String {
    let key = [b"\xa4\x01\x01\x03\x27\x20\x06\x21\x58\x20".as_slice(), &[7; 32]].concat();
    let data = [authenticator_data(64, 0).as_slice(), &[0; 16], &[0, 2], ID, &key].concat();
    let object = [b"\xa1\x68authData\x58".as_slice(), &[u8::try_from(data.len()).unwrap()], &data].concat();
    answer("webauthn.create", options, json!({ "attestationObject": base64url(&object) }))
}

/// What its `credentials.get` gives.
pub fn asserted(options: &Value, owner: &Browser, counter: u32, signature: &[u8]) -> String {
    let [data, signature, handle] =
        [&authenticator_data(0, counter), signature, owner.account.borrow().as_bytes()].map(base64url);
    answer("webauthn.get", options, json!({ "authenticatorData": data, "signature": signature, "userHandle": handle }))
}

/// Gives the new browser, if it got in.
async fn sign_in(owner: &Browser, counter: u32, signature: &[u8]) -> Option<Browser> {
    let browser = Browser::new(&owner.network);
    let ticket = format!("{:022}", owner.network.world.below(u64::MAX));
    let options = browser.insist("/auth/login/passkey/options", &[("sign_in", &ticket)]).await;
    let credential = asserted(&options, owner, counter, signature);
    let reply = browser.insist("/auth/login/passkey", &[("credential", &credential), ("sign_in", &ticket)]).await;
    (reply["step"] == "done").then_some(browser)
}

pub async fn play(network: &Network) {
    let (Network { world, ledger, .. }, owner) = (network, person(network, "keyed").await);
    let (account, email) = (owner.account.borrow().clone(), "keyed@example.com");
    let options = owner.insist("/auth/passkeys/options", &[("from_account", "true")]).await;
    if owner.insist("/auth/passkeys", &[("credential", &created(&options))]).await["id"].is_null() {
        return ledger.broke("A passkey could not be added");
    }
    ledger.owe(Duty::Report("passkey_added", account.clone()));
    ledger.owe(Duty::Mail("passkey_added", email));

    let is_going = Cell::new(false);
    let remove = async {
        // Until then a late copy of the request could add it again.
        world.sleep(50_000 + world.below(30_000)).await;
        is_going.set(true);
        owner.insist(&path(), &[("remove", "true")]).await;
        ledger.owe(Duty::Report("passkey_removed", account.clone()));
    };
    let come_back = async {
        let mut browsers = Vec::new();
        for counter in 1..5 {
            world.idle(35_000).await;
            let Some(browser) = sign_in(&owner, counter, b"signed").await else {
                ledger.require(is_going.get(), "A passkey's sign-in was lost");
                break;
            };
            browsers.push(browser);
            let (counter, signature, promise) = match world.below(2) {
                0 => (counter, b"signed".as_slice(), "A copy of a passkey got in with an old counter"),
                _ => (counter + 1, FORGED, "A forged passkey got in"),
            };
            ledger.require(sign_in(&owner, counter, signature).await.is_none(), promise);
        }
        browsers
    };
    for browser in join(come_back, remove).await.0 {
        let status = browser.insist("/auth/status", &[]).await;
        ledger.require(status["authenticated"] == false, "A session outlived the passkey that opened it");
    }
    ledger.require(sign_in(&owner, 9, b"signed").await.is_none(), "A passkey got in after it was removed");
}
