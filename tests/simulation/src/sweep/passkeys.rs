//! The operations on passkeys. The simulated signer takes any signature.

use postern_server::secrets::digest;
use postern_wire::{base64url, from_base64url};
use serde_json::{Value, json};

use super::{
    entry::{EMAIL, signed_in},
    scene::{Scene, text},
};
use crate::{deployment::ISSUER, network::Browser};

const ID: &[u8] = b"id";

/// With the user present and verified.
fn authenticator_data(flags: u8, counter: u32) -> Vec<u8> {
    [from_base64url(&digest(b"auth.example")).unwrap(), vec![flags | 5], counter.to_be_bytes().into()].concat()
}

fn answer(kind: &str, options: &Value, mut response: Value) -> String {
    let client = json!({ "type": kind, "challenge": text(options, "challenge"), "origin": ISSUER });
    response["clientDataJSON"] = base64url(client.to_string().as_bytes()).into();
    json!({ "id": base64url(ID), "type": "public-key", "response": response }).to_string()
}

async fn add(scene: &Scene, person: &Browser) {
    let options = scene.post(person, "/auth/passkeys/options", &[("from_account", "true")]).await;
    let key = [b"\xa4\x01\x01\x03\x27\x20\x06\x21\x58\x20".as_slice(), &[7; 32]].concat();
    let data = [authenticator_data(64, 0).as_slice(), &[0; 16], &[0, 2], ID, &key].concat();
    let object = [b"\xa1\x68authData\x58".as_slice(), &[u8::try_from(data.len()).unwrap()], &data].concat();
    let credential = answer("webauthn.create", &options, json!({ "attestationObject": base64url(&object) }));
    scene.post(person, "/auth/passkeys", &[("credential", &credential)]).await;
}

pub async fn add_passkey(scene: &Scene) {
    let person = signed_in(scene, EMAIL).await;
    scene.begin().await;
    add(scene, &person).await;
}

pub async fn sign_in_by_passkey(scene: &Scene) {
    let (person, browser, ticket) = (signed_in(scene, EMAIL).await, scene.browser(), scene.ticket());
    add(scene, &person).await;
    scene.begin().await;
    let options = scene.post(&browser, "/auth/login/passkey/options", &[("sign_in", &ticket)]).await;
    let (data, handle) = (base64url(&authenticator_data(0, 1)), base64url(person.account.borrow().as_bytes()));
    let credential =
        answer("webauthn.get", &options, json!({ "authenticatorData": data, "signature": "AA", "userHandle": handle }));
    let form = [("credential", credential.as_str()), ("sign_in", &ticket)];
    assert_eq!(scene.post(&browser, "/auth/login/passkey", &form).await["step"], "done");
}

pub async fn remove_passkey(scene: &Scene) {
    let person = signed_in(scene, EMAIL).await;
    add(scene, &person).await;
    scene.begin().await;
    scene.post(&person, &format!("/auth/passkeys/{}", base64url(ID)), &[("remove", "true")]).await;
}
