//! The operations that let somebody in.

use std::rc::Rc;

use serde_json::Value;

use super::{
    account::linked,
    admin::invite,
    scene::{Scene, parameter, text},
    tokens::granted,
};
use crate::{browser::Browser, deployment::ADMIN};

pub const EMAIL: &str = "a@example.com";
pub const PASSWORD: &str = "a long walk on Fridays";
pub const NEW_PASSWORD: &str = "a short swim on Mondays";

/// Sends a first step's form, with the fields that its page gives it.
async fn first_step(scene: &Scene, browser: &Browser, path: &str, fields: &[(&str, &str)]) -> Value {
    scene.post(browser, path, &[fields, &[("sign_in", &scene.ticket()), ("under", "none")]].concat()).await
}

pub async fn by_code(scene: &Scene, browser: &Browser, path: &str, email: &str) -> Value {
    first_step(scene, browser, path, &[("email", email)]).await;
    scene.post(browser, "/auth/login/code", &[("code", &scene.read_mail(email, "code").await)]).await
}

pub async fn by_password(scene: &Scene, browser: &Browser, password: &str) -> Value {
    first_step(scene, browser, "/auth/login/password", &[("email", EMAIL), ("password", password)]).await
}

/// `leave` is the request that sends the browser to the provider, whose code works once.
pub async fn by_provider(scene: &Scene, browser: &Browser, leave: (&str, &[(&str, &str)])) {
    let trip = async || {
        let state = parameter(text(&scene.post(browser, leave.0, leave.1).await, "redirect_to"), "state");
        let code = scene.network.neighbours.sign_in_at_github(EMAIL);
        scene.try_post(browser, &format!("/auth/oauth/github/callback?code={code}&state={state}"), &[]).await
    };
    assert_eq!(scene.persist(trip).await["step"], "done");
}

pub async fn signed_in(scene: &Scene, email: &str) -> Rc<Browser> {
    let browser = scene.browser();
    browser.account.replace(text(&by_code(scene, &browser, "/auth/login/email", email).await, "account_id").into());
    browser
}

/// Somebody with a password.
pub async fn member(scene: &Scene) -> Rc<Browser> {
    let person = signed_in(scene, EMAIL).await;
    set_password(scene, &person, PASSWORD, "done").await;
    person
}

async fn set_password(scene: &Scene, browser: &Browser, password: &str, next_step: &str) {
    assert_eq!(scene.post(browser, "/auth/change-password", &[("new_password", password)]).await["step"], next_step);
}

pub async fn first_sign_in(scene: &Scene) {
    scene.begin().await;
    signed_in(scene, EMAIL).await;
}

pub async fn sign_in_by_code(scene: &Scene) {
    signed_in(scene, EMAIL).await;
    first_sign_in(scene).await;
}

pub async fn sign_in_by_link(scene: &Scene) {
    signed_in(scene, EMAIL).await;
    scene.begin().await;
    let browser = scene.browser();
    first_step(scene, &browser, "/auth/login/email", &[("email", EMAIL)]).await;
    let token = parameter(&scene.read_mail(EMAIL, "url").await, "token");
    assert_eq!(scene.post(&browser, "/auth/login/link", &[("token", &token)]).await["step"], "done");
}

pub async fn sign_in_by_password(scene: &Scene) {
    member(scene).await;
    scene.begin().await;
    assert_eq!(by_password(scene, &scene.browser(), PASSWORD).await["step"], "done");
}

pub async fn sign_up_by_provider(scene: &Scene) {
    scene.begin().await;
    by_provider(scene, &scene.browser(), ("/auth/oauth/github", &[])).await;
}

pub async fn sign_in_by_provider(scene: &Scene) {
    by_provider(scene, &scene.browser(), ("/auth/oauth/github", &[])).await;
    sign_up_by_provider(scene).await;
}

pub async fn sign_up(scene: &Scene) {
    scene.begin().await;
    let browser = scene.browser();
    by_code(scene, &browser, "/auth/signup", EMAIL).await;
    set_password(scene, &browser, PASSWORD, "done").await;
}

pub async fn invitation_accepted(scene: &Scene) {
    let (link, browser) = (invite(scene, &*signed_in(scene, ADMIN).await).await, scene.browser());
    scene.begin().await;
    scene.get(&browser, &link).await;
    scene.post(&browser, "/auth/invite", &[("token", &parameter(&link, "token")), ("sign_in", &scene.ticket())]).await;
    set_password(scene, &browser, PASSWORD, "done").await;
}

/// The account has a session, a grant and a provider to lose.
pub async fn recovery(scene: &Scene) {
    let (person, browser) = (member(scene).await, scene.browser());
    granted(scene, &person).await;
    linked(scene, &person).await;
    scene.begin().await;
    by_code(scene, &browser, "/auth/recovery", EMAIL).await;
    set_password(scene, &browser, NEW_PASSWORD, "recovered").await;
    scene.end().await;
    by_password(scene, &browser, NEW_PASSWORD).await;
}
