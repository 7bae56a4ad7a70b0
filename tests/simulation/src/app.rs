//! An app that a person approves now and then, and that refreshes in between.

use postern_wire::DEVICE_GRANT;
use serde_json::Value;

use crate::browser::{Browser, borrowed};

pub struct App<'a> {
    person: &'a Browser,
    own: Browser,
    credentials: &'a [(&'a str, &'a str)],
    pub scope: &'a str,
    pub refresh_token: Option<String>,
}

impl<'a> App<'a> {
    pub fn new(person: &'a Browser, credentials: &'a [(&'a str, &'a str)]) -> Self {
        Self { person, own: Browser::new(&person.network), credentials, scope: "read", refresh_token: None }
    }

    pub async fn ask(&self, path: &str, form: &[(&str, &str)]) -> Value {
        self.own.insist(path, &[self.credentials, form].concat()).await
    }

    pub async fn ask_for_token(&mut self, form: &[(&str, &str)]) -> Value {
        let reply = self.ask("/oauth/token", form).await;
        self.refresh_token = reply["refresh_token"].as_str().map(Into::into).or(self.refresh_token.take());
        reply
    }

    pub async fn refresh(&mut self) {
        if let Some(token) = self.refresh_token.clone() {
            self.ask_for_token(&[("grant_type", "refresh_token"), ("refresh_token", &token)]).await;
        }
    }

    async fn sign_in(&mut self) {
        let started = self.ask("/device/authorize", &[]).await;
        let (Some(user_code), Some(code)) = (started["user_code"].as_str(), started["device_code"].as_str()) else {
            let ledger = &self.own.network.ledger;
            return ledger.require(self.credentials[0].1 != "cli", "A device could not start");
        };
        let form = self.person.confirm(user_code, self.scope).await;
        self.person.insist("/device/approve", &borrowed(&form)).await;
        self.own.network.world.idle(15_000).await;
        self.ask_for_token(&[("grant_type", DEVICE_GRANT), ("device_code", code)]).await;
    }

    /// Until the faults have stopped.
    pub async fn hold_tokens(&mut self) {
        let world = &self.person.network.world;
        loop {
            let is_calm = world.faults_left() == 0;
            if self.refresh_token.is_some() && world.below(4) > 0 {
                self.refresh().await
            } else {
                self.sign_in().await
            }
            if is_calm {
                return;
            }
            world.idle(40_000).await;
        }
    }
}
