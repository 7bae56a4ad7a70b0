//! The operations of an admin.

use super::{
    account::{busy, linked},
    entry::signed_in,
    factors::add_app,
    scene::Scene,
};
use crate::{browser::Browser, deployment::ADMIN};

const GUEST: &str = "guest@elsewhere.example";

/// Gives the link that the guest has: from the admin, if the reply says to pass it on, and otherwise by mail.
pub async fn invite(scene: &Scene, admin: &Browser) -> String {
    let form = [("email", GUEST), ("roles", "editor"), ("ticket", &scene.ticket())];
    let told = scene.post(admin, "/auth/invite", &form).await;
    let mailed = scene.read_mail(GUEST, "url").await;
    assert!(told["url"].is_null() || told["url"] == mailed, "the admin and the guest have different links");
    mailed
}

pub async fn invitation_sent(scene: &Scene) {
    let admin = signed_in(scene, ADMIN).await;
    scene.begin().await;
    let link = invite(scene, &admin).await;
    scene.end().await;
    scene.get(&scene.browser(), &link).await;
}

/// Takes the last of `actions` on an account that has some of everything. Those before it are arrangements.
async fn act(scene: &Scene, actions: &[&str]) {
    let person = busy(scene).await;
    linked(scene, &person).await;
    add_app(scene, &person).await;
    let (admin, path) = (signed_in(scene, ADMIN).await, format!("/auth/accounts/{}", person.account.borrow()));
    let (last, earlier) = actions.split_last().unwrap();
    for action in earlier {
        scene.post(&admin, &path, &[("action", action)]).await;
    }
    scene.begin().await;
    scene.post(&admin, &path, &[("action", last)]).await;
}

pub async fn disable(scene: &Scene) {
    act(scene, &["disable"]).await;
}

pub async fn enable(scene: &Scene) {
    act(scene, &["disable", "enable"]).await;
}

pub async fn delete(scene: &Scene) {
    act(scene, &["delete"]).await;
}

pub async fn admin_sign_out(scene: &Scene) {
    act(scene, &["sign_out"]).await;
}

pub async fn reset_mfa(scene: &Scene) {
    act(scene, &["reset_mfa"]).await;
}

pub async fn require_password_change(scene: &Scene) {
    act(scene, &["require_password_change"]).await;
}
