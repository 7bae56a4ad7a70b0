//! A device that is approved from another network.

use postern_wire::DEVICE_GRANT;
use serde_json::json;

use super::{
    entry::{EMAIL, signed_in},
    scene::{Scene, parameter, text},
    tokens::granted,
};

pub async fn device_confirmed(scene: &Scene) {
    scene.network.redeploy(|settings| settings["DEVICE"] = json!({ "far_approval": "confirm" }));
    let (person, device) = (signed_in(scene, EMAIL).await, scene.browser());
    scene.begin().await;
    let sign_in = async || {
        let started = scene.post(&device, "/device/authorize", &[("client_id", "cli"), ("can_confirm", "true")]).await;
        let shown = scene.post(&person, "/device/approve", &[("user_code", text(&started, "user_code"))]).await;
        let poll = [
            ("grant_type", DEVICE_GRANT),
            ("client_id", "cli"),
            ("device_code", text(&started, "device_code")),
            ("confirmation_code", text(&shown, "confirmation_code")),
        ];
        scene.try_post(&device, "/oauth/token", &poll).await
    };
    scene.persist(sign_in).await;
}

pub async fn end_far_device(scene: &Scene) {
    let person = signed_in(scene, EMAIL).await;
    granted(scene, &person).await;
    let token = parameter(&scene.read_mail(EMAIL, "url").await, "token");
    scene.begin().await;
    scene.post(&scene.browser(), "/device/end", &[("token", &token)]).await;
}
