//! The operations around a site that signs people in with OpenID Connect.

use std::rc::Rc;

use super::{
    entry::{EMAIL, signed_in},
    scene::{Scene, parameter, text},
};
use crate::{
    browser::Browser,
    site::{CREDENTIALS, SCOPE, exchange, link, logout_link},
};

/// Somebody whose consent is remembered, and the ID token that the site has of them.
pub async fn at_site(scene: &Scene) -> (Rc<Browser>, String) {
    let person = signed_in(scene, EMAIL).await;
    let shown = scene.get(&person, &link(SCOPE, 0)).await;
    let form = [("request_id", text(&shown, "request_id")), ("decision", "approve")];
    let code = parameter(text(&scene.post(&person, "/oauth/consent", &form).await, "redirect_to"), "code");
    let tokens =
        scene.post(&scene.browser(), "/oauth/token", &[exchange(&code).as_slice(), &CREDENTIALS].concat()).await;
    (person, text(&tokens, "id_token").into())
}

pub async fn withdraw_consent(scene: &Scene) {
    let (person, _) = at_site(scene).await;
    scene.begin().await;
    scene.post(&person, "/auth/withdraw", &[("client_id", "site")]).await;
}

pub async fn logout_by_hint(scene: &Scene) {
    let (person, id_token) = at_site(scene).await;
    scene.begin().await;
    scene.get(&person, &logout_link(&id_token)).await;
}

/// The request has no cookie.
pub async fn logout_from_frame(scene: &Scene) {
    let (_, id_token) = at_site(scene).await;
    scene.begin().await;
    scene.get(&scene.browser(), &logout_link(&id_token)).await;
}

pub async fn logout_by_button(scene: &Scene) {
    let (person, _) = at_site(scene).await;
    scene.begin().await;
    scene.post(&person, "/oauth/logout", &[("client_id", "site"), ("confirm", "true")]).await;
}
