//! The operations on second factors.

use std::rc::Rc;

use postern_server::Runtime;
use serde_json::Value;

use super::{
    entry::{EMAIL, by_code, signed_in},
    scene::{Scene, text},
};
use crate::{authenticator, browser::Browser};

const PHONE: &str = "+442079460000";

/// Confirms a factor, and gives its backup codes.
async fn confirm(scene: &Scene, person: &Browser, code: &str) -> Value {
    let codes = scene.post(person, "/auth/mfa", &[("code", code)]).await["backup_codes"].take();
    assert_eq!(scene.post(person, "/auth/login/continue", &[("step", "backup_codes")]).await["step"], "done");
    codes
}

/// Gives the app's key, and the backup codes.
pub async fn add_app(scene: &Scene, person: &Browser) -> (String, Value) {
    let shown = scene.post(person, "/auth/mfa", &[("action", "add"), ("method", "totp")]).await;
    let key = text(&shown, "secret");
    (key.into(), confirm(scene, person, &authenticator::code(key, scene.network.world.now())).await)
}

async fn add_phone(scene: &Scene, person: &Browser) -> Value {
    // The account's page opens the enrolment, and the enrolment's own form names the phone.
    let opened = scene.post(person, "/auth/mfa", &[("action", "add")]).await;
    let form = [("action", "add"), ("method", "sms"), ("to", PHONE), ("sign_in", text(&opened, "sign_in"))];
    scene.post(person, "/auth/mfa", &form).await;
    confirm(scene, person, &scene.read_mail(PHONE, "code").await).await
}

/// A browser that has given the first proof.
async fn half_way(scene: &Scene) -> Rc<Browser> {
    let browser = scene.browser();
    assert_eq!(by_code(scene, &browser, "/auth/login/email", EMAIL).await["step"], "mfa");
    browser
}

async fn prove(scene: &Scene, browser: &Browser, method: &str, code: &str) {
    assert_eq!(scene.post(browser, "/auth/mfa", &[("method", method), ("code", code)]).await["step"], "done");
}

pub async fn mfa_by_app(scene: &Scene) {
    let ((key, _), browser) = (add_app(scene, &*signed_in(scene, EMAIL).await).await, half_way(scene).await);
    scene.begin().await;
    prove(scene, &browser, "totp", &authenticator::code(&key, scene.network.world.now())).await;
}

pub async fn mfa_by_backup_code(scene: &Scene) {
    let ((_, codes), browser) = (add_app(scene, &*signed_in(scene, EMAIL).await).await, half_way(scene).await);
    scene.begin().await;
    prove(scene, &browser, "backup", codes[0].as_str().unwrap()).await;
}

pub async fn mfa_by_sent_code(scene: &Scene) {
    add_phone(scene, &*signed_in(scene, EMAIL).await).await;
    let browser = half_way(scene).await;
    scene.begin().await;
    scene.post(&browser, "/auth/mfa", &[("action", "send"), ("method", "sms"), ("sends", "0")]).await;
    prove(scene, &browser, "sms", &scene.read_mail(PHONE, "code").await).await;
}

pub async fn enrol_app(scene: &Scene) {
    let person = signed_in(scene, EMAIL).await;
    scene.begin().await;
    let (key, _) = add_app(scene, &person).await;
    scene.end().await;
    let browser = half_way(scene).await;
    prove(scene, &browser, "totp", &authenticator::code(&key, scene.network.world.now())).await;
}

pub async fn enrol_phone(scene: &Scene) {
    let person = signed_in(scene, EMAIL).await;
    scene.begin().await;
    let codes = add_phone(scene, &person).await;
    scene.end().await;
    prove(scene, &*half_way(scene).await, "backup", codes[0].as_str().unwrap()).await;
}

pub async fn remove_factor(scene: &Scene) {
    let person = signed_in(scene, EMAIL).await;
    add_app(scene, &person).await;
    scene.begin().await;
    scene.post(&person, "/auth/mfa", &[("action", "remove"), ("method", "totp")]).await;
}

pub async fn new_backup_codes(scene: &Scene) {
    let person = signed_in(scene, EMAIL).await;
    add_app(scene, &person).await;
    scene.begin().await;
    let shown = scene.post(&person, "/auth/mfa", &[("action", "backup_codes")]).await;
    scene.end().await;
    prove(scene, &*half_way(scene).await, "backup", shown["backup_codes"][0].as_str().unwrap()).await;
}
