//! The operations of somebody who is signed in, on their own account.

use std::rc::Rc;

use super::{
    entry::{EMAIL, NEW_PASSWORD, PASSWORD, by_password, by_provider, member, signed_in},
    scene::{Scene, text},
    tokens::granted,
};
use crate::browser::Browser;

/// Somebody who is signed in here and in another browser, and has a grant.
pub async fn busy(scene: &Scene) -> Rc<Browser> {
    granted(scene, &*signed_in(scene, EMAIL).await).await;
    signed_in(scene, EMAIL).await
}

pub async fn linked(scene: &Scene, person: &Browser) {
    by_provider(scene, person, ("/auth/oauth/github/link", &[("from_account", "true")])).await;
}

pub async fn change_password(scene: &Scene) {
    let person = member(scene).await;
    signed_in(scene, EMAIL).await;
    scene.begin().await;
    let form = [("password", PASSWORD), ("new_password", NEW_PASSWORD), ("from_account", "true")];
    scene.post(&person, "/auth/change-password", &form).await;
    scene.end().await;
    by_password(scene, &scene.browser(), NEW_PASSWORD).await;
}

pub async fn link(scene: &Scene) {
    let person = signed_in(scene, EMAIL).await;
    scene.begin().await;
    linked(scene, &person).await;
}

/// A session and a grant have come through the provider.
pub async fn unlink(scene: &Scene) {
    let (person, other) = (signed_in(scene, EMAIL).await, scene.browser());
    linked(scene, &person).await;
    by_provider(scene, &other, ("/auth/oauth/github", &[])).await;
    granted(scene, &other).await;
    scene.begin().await;
    scene.post(&person, "/auth/oauth/github/unlink", &[("from_account", "true")]).await;
}

async fn end_one(scene: &Scene, kind: &str) {
    let person = busy(scene).await;
    let listed = scene.get(&person, "/auth/sessions").await;
    let other = listed["sessions"].as_array().unwrap().iter().find(|it| it["kind"] == kind && it["current"] == false);
    scene.begin().await;
    scene.post(&person, "/auth/sessions", &[("id", text(other.unwrap(), "id"))]).await;
}

pub async fn end_one_session(scene: &Scene) {
    end_one(scene, "browser").await;
}

pub async fn end_one_grant(scene: &Scene) {
    end_one(scene, "app").await;
}

pub async fn end_all_sessions(scene: &Scene) {
    let person = busy(scene).await;
    scene.begin().await;
    scene.post(&person, "/auth/sessions", &[("others", "true")]).await;
}

pub async fn sign_out(scene: &Scene) {
    let person = busy(scene).await;
    scene.begin().await;
    scene.post(&person, "/auth/logout", &[("from_account", "true")]).await;
}

pub async fn change_username(scene: &Scene) {
    let person = signed_in(scene, EMAIL).await;
    scene.post(&person, "/auth/username", &[("username", "before")]).await;
    scene.begin().await;
    scene.post(&person, "/auth/username", &[("username", "after")]).await;
}

pub async fn change_address(scene: &Scene) {
    let (person, new) = (busy(scene).await, "b@example.com");
    scene.begin().await;
    scene.post(&person, "/auth/change-email", &[("email", new), ("sends", "0")]).await;
    scene.post(&person, "/auth/change-email", &[("code", &scene.read_mail(new, "code").await)]).await;
}

pub async fn close_account(scene: &Scene) {
    let person = busy(scene).await;
    scene.begin().await;
    scene.post(&person, "/auth/close-account", &[("from_account", "true")]).await;
}
