//! Promise 8: what has been taken away and when, and so which tokens may still be issued.

use std::collections::BTreeMap;

use postern_server::Runtime;
use serde_json::Value;

use crate::network::Network;

#[derive(Clone, Default)]
pub struct Access {
    /// The holder of tokens whom the deployment lists as an admin.
    pub admin: Option<String>,
    pub root_secret: &'static str,
    /// Whom the host's policy denies, from when and until when.
    pub denial: Option<(String, u64, u64)>,
    /// The browsers, by address, whose approvals somebody has asked to end, and when that was acknowledged.
    pub endings: BTreeMap<String, Option<u64>>,
    /// By client, what somebody has asked to take from it, and from when it must be gone once that is acknowledged.
    pub bans: BTreeMap<&'static str, (Ban, Option<u64>)>,
}

/// What a client loses for good.
#[derive(Clone, Copy)]
pub enum Ban {
    /// Every token. To issue one breaks this promise.
    Tokens(&'static str),
    Scope(&'static str),
}

/// Who approved a request, and for which client.
#[derive(Clone, Default)]
pub struct Approver {
    pub account: String,
    pub address: String,
    pub client_id: String,
}

impl Access {
    /// What is wrong with a token whose request met these facts when it began, and was answered `now`.
    pub fn objection(&self, approver: &Approver, claims: &Value, began: u64, now: u64) -> Option<&'static str> {
        let is_admin = self.admin.as_ref() == Some(&approver.account);
        if claims["roles"].as_array().is_some_and(|roles| roles.contains(&"admin".into())) != is_admin {
            return Some("A token's roles were not today's");
        }
        if self.denial_of(approver).is_some_and(|(from, until)| from < began && now < until) {
            return Some("A token was issued to an account that the policy denies");
        }
        let has_ended = self.endings.get(&approver.address).is_some_and(Option::is_some);
        has_ended.then_some("A token was issued after its account was closed or recovered")
    }

    /// What is wrong with a token, whoever it is for, whose request met these bans when it `began`.
    pub fn ban_on(&self, claims: &Value, began: u64) -> Option<&'static str> {
        let (ban, from) = self.bans.get(claims["client_id"].as_str().unwrap())?;
        let has = |lost| claims["scope"].as_str().unwrap_or_default().split(' ').any(|name| name == lost);
        match from.filter(|from| *from <= began).map(|_| *ban)? {
            Ban::Tokens(promise) => Some(promise),
            Ban::Scope(lost) => has(lost).then_some("A token had a scope that its client had lost"),
        }
    }

    /// A token has the scope that was approved, less any that its client is losing.
    pub fn may_give(&self, client_id: &str, approved: &str, given: &str) -> bool {
        let is_rest = |lost| approved.split(' ').filter(|name| *name != lost).eq(given.split(' '));
        approved == given || matches!(self.bans.get(client_id), Some((Ban::Scope(lost), _)) if is_rest(*lost))
    }

    pub fn may_have_ended(&self, approver: &Approver) -> bool {
        self.endings.contains_key(&approver.address) || self.bans.contains_key(approver.client_id.as_str())
    }

    pub fn may_deny(&self, approver: &Approver, began: u64, now: u64) -> bool {
        self.denial_of(approver).is_some_and(|(from, until)| from <= now && began <= until)
    }

    fn denial_of(&self, approver: &Approver) -> Option<(u64, u64)> {
        self.denial
            .as_ref()
            .filter(|(account, ..)| *account == approver.account)
            .map(|(_, from, until)| (*from, *until))
    }
}

/// Notes when `act` was asked for. The ban holds from `delay` after it was acknowledged.
pub async fn impose(network: &Network, client_id: &'static str, ban: Ban, delay: u64, act: impl Future<Output = ()>) {
    network.ledger.access.borrow_mut().bans.insert(client_id, (ban, None));
    act.await;
    network.ledger.access.borrow_mut().bans.insert(client_id, (ban, Some(network.world.now() + delay)));
}
