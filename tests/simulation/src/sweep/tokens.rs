//! The operations of OAuth clients.

use postern_wire::DEVICE_GRANT;
use serde_json::{Value, json};

use super::{
    entry::{EMAIL, signed_in},
    scene::{Scene, parameter, refresh_form, text},
};
use crate::{
    browser::Browser,
    deployment::{CLIENT_SECRET, REDIRECT},
    network::Message,
    site::{CHALLENGE, VERIFIER},
};

async fn by_device(scene: &Scene, person: &Browser, button: &str) -> Option<Value> {
    let device = scene.browser();
    let started = scene.post(&device, "/device/authorize", &[("client_id", "cli"), ("scope", "read pair")]).await;
    scene.get(person, text(&started, "verification_uri_complete")).await;
    scene.post(person, button, &[("user_code", text(&started, "user_code"))]).await;
    let poll = [("grant_type", DEVICE_GRANT), ("client_id", "cli"), ("device_code", text(&started, "device_code"))];
    scene.try_post(&device, "/oauth/token", &poll).await
}

pub async fn granted(scene: &Scene, person: &Browser) -> Value {
    scene.persist(async || by_device(scene, person, "/device/approve").await).await
}

/// Gives where the browser is sent.
async fn consent(scene: &Scene, person: &Browser, decision: &str) -> String {
    let url = format!(
        "/oauth/authorize?response_type=code&client_id=cli&redirect_uri={REDIRECT}&state=some-state&scope=read\
         &code_challenge={CHALLENGE}&code_challenge_method=S256"
    );
    let shown = scene.get(person, &url).await;
    let form = [("request_id", text(&shown, "request_id")), ("decision", decision)];
    text(&scene.post(person, "/oauth/consent", &form).await, "redirect_to").into()
}

pub async fn device_approved(scene: &Scene) {
    let person = signed_in(scene, EMAIL).await;
    scene.begin().await;
    granted(scene, &person).await;
}

pub async fn device_denied(scene: &Scene) {
    let person = signed_in(scene, EMAIL).await;
    scene.begin().await;
    assert_eq!(by_device(scene, &person, "/device/deny").await, None);
}

pub async fn browser_approved(scene: &Scene) {
    let (person, app) = (signed_in(scene, EMAIL).await, scene.browser());
    scene.begin().await;
    let sign_in = async || {
        let code = parameter(&consent(scene, &person, "approve").await, "code");
        let form = [
            ("grant_type", "authorization_code"),
            ("client_id", "cli"),
            ("redirect_uri", REDIRECT),
            ("code_verifier", VERIFIER),
            ("code", &code),
        ];
        scene.try_post(&app, "/oauth/token", &form).await
    };
    scene.persist(sign_in).await;
}

pub async fn browser_denied(scene: &Scene) {
    let person = signed_in(scene, EMAIL).await;
    scene.begin().await;
    assert_eq!(parameter(&consent(scene, &person, "deny").await, "error"), "access_denied");
}

pub async fn refresh(scene: &Scene) {
    let token = granted(scene, &*signed_in(scene, EMAIL).await).await;
    scene.begin().await;
    scene.post(&scene.browser(), "/oauth/token", &refresh_form(text(&token, "refresh_token"))).await;
}

pub async fn revoke(scene: &Scene) {
    let token = granted(scene, &*signed_in(scene, EMAIL).await).await;
    scene.begin().await;
    scene
        .post(&scene.browser(), "/oauth/revoke", &[("client_id", "cli"), ("token", text(&token, "refresh_token"))])
        .await;
}

pub async fn pairing(scene: &Scene) {
    let (token, tool, tab) = (granted(scene, &*signed_in(scene, EMAIL).await).await, scene.browser(), scene.browser());
    scene.begin().await;
    let start = || {
        let mut message = tool.message("/pair/start", &[("scope", "read")]);
        message.headers.insert("authorization".into(), format!("Bearer {}", text(&token, "access_token")));
        message
    };
    let pair = async || {
        let started = scene.insist(&tool, start).await.json;
        let form = ["pairing_id", "code"].map(|name| (name, text(&started, name)));
        scene.try_post(&tab, "/pair/exchange", &form).await
    };
    scene.persist(pair).await;
}

pub async fn client_credentials(scene: &Scene) {
    scene.begin().await;
    let form = [("grant_type", "client_credentials"), ("client_id", "api"), ("client_secret", CLIENT_SECRET)];
    scene.post(&scene.browser(), "/oauth/token", &form).await;
}

pub async fn registration(scene: &Scene) {
    let (app, metadata) =
        (scene.browser(), json!({ "redirect_uris": [REDIRECT], "token_endpoint_auth_method": "none" }));
    scene.begin().await;
    let register = || Message { body: Some(metadata.to_string().into()), ..app.message("/oauth/register", &[]) };
    assert_eq!(scene.insist(&app, register).await.status, 201);
}
