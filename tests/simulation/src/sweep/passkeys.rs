//! The operations on passkeys.

use super::{
    entry::{EMAIL, signed_in},
    scene::Scene,
};
use crate::{
    browser::Browser,
    passkeys::{asserted, created, path},
};

pub async fn add(scene: &Scene, person: &Browser) {
    let options = scene.post(person, "/auth/passkeys/options", &[("from_account", "true")]).await;
    scene.post(person, "/auth/passkeys", &[("credential", &created(&options))]).await;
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
    let credential = asserted(&options, &person, 1, b"signed");
    let form = [("credential", credential.as_str()), ("sign_in", &ticket)];
    assert_eq!(scene.post(&browser, "/auth/login/passkey", &form).await["step"], "done");
}

pub async fn remove_passkey(scene: &Scene) {
    let person = signed_in(scene, EMAIL).await;
    add(scene, &person).await;
    scene.begin().await;
    scene.post(&person, &path(), &[("remove", "true")]).await;
}
