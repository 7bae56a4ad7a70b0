//! The changes that a script makes through the admin API.

use serde_json::{Value, json};

use super::{
    account::busy,
    scene::{Scene, text},
};
use crate::{admins::OPERATOR, deployment::REDIRECT};

pub struct Script<'a> {
    scene: &'a Scene,
    pub token: String,
}

impl<'a> Script<'a> {
    pub async fn new(scene: &'a Scene) -> Self {
        let reply = scene.post(&scene.browser(), "/oauth/token", &OPERATOR).await;
        Self { scene, token: text(&reply, "access_token").into() }
    }

    pub async fn call(&self, method: &'static str, path: &str, body: Value) -> Value {
        let host = self.scene.browser();
        let message = host.call(method, path, &body).with_bearer(&self.token).with("idempotency-key", path);
        let reply = self.scene.insist(&host, || message.clone()).await;
        assert!(reply.status < 400, "{method} {path}: {}", reply.body);
        reply.json
    }

    pub async fn add_client(&self) {
        self.call("POST", "/admin/clients", json!({ "id": "app", "scopes": ["read"], "confidential": true })).await;
    }
}

async fn on_user(scene: &Scene, method: &'static str, route: &str, body: Value) {
    let path = format!("/admin/users/{}{route}", busy(scene).await.account.borrow());
    let script = Script::new(scene).await;
    scene.begin().await;
    script.call(method, &path, body).await;
}

pub async fn api_change_user(scene: &Scene) {
    on_user(scene, "PATCH", "", json!({ "standing": "disabled", "roles": ["editor"] })).await;
}

pub async fn api_delete_user(scene: &Scene) {
    on_user(scene, "DELETE", "", Value::Null).await;
}

pub async fn api_revoke(scene: &Scene) {
    on_user(scene, "POST", "/revoke", Value::Null).await;
}

pub async fn api_move_in(scene: &Scene) {
    let script = Script::new(scene).await;
    scene.begin().await;
    script.call("POST", "/admin/import", json!({ "users": [{ "email": "new@example.com" }], "mail": true })).await;
}

pub async fn api_add_client(scene: &Scene) {
    let script = Script::new(scene).await;
    scene.begin().await;
    script.add_client().await;
}

async fn on_client(scene: &Scene, method: &'static str, route: &str, body: Value) {
    let script = Script::new(scene).await;
    script.add_client().await;
    scene.begin().await;
    script.call(method, &format!("/admin/clients/app{route}"), body).await;
}

pub async fn api_change_client(scene: &Scene) {
    on_client(scene, "PATCH", "", json!({ "name": "Acme", "disabled": true })).await;
}

pub async fn api_new_secret(scene: &Scene) {
    on_client(scene, "POST", "/secret", json!({ "overlap": 600 })).await;
}

pub async fn api_delete_client(scene: &Scene) {
    on_client(scene, "DELETE", "", Value::Null).await;
}

pub async fn api_disable_registered(scene: &Scene) {
    let (script, app) = (Script::new(scene).await, scene.browser());
    let metadata = json!({ "redirect_uris": [REDIRECT], "token_endpoint_auth_method": "none" });
    let registered = scene.insist(&app, || app.call("POST", "/oauth/register", &metadata)).await.json;
    scene.begin().await;
    script
        .call("PATCH", &format!("/admin/clients/{}", text(&registered, "client_id")), json!({ "disabled": true }))
        .await;
}
