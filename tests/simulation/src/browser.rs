//! A caller with an address and a cookie jar.

use std::{cell::RefCell, collections::BTreeMap};

use serde_json::Value;

use crate::{
    deployment::ISSUER,
    network::{Message, Network, Reply},
};

pub struct Browser {
    pub network: Network,
    pub address: String,
    pub account: RefCell<String>,
    cookies: RefCell<BTreeMap<String, String>>,
}

impl Browser {
    pub fn new(network: &Network) -> Self {
        let address = std::net::Ipv4Addr::from(network.world.below(1 << 32) as u32).to_string();
        Self { network: network.clone(), address, account: RefCell::default(), cookies: RefCell::default() }
    }

    /// A GET if `form` is empty.
    pub async fn ask(&self, url: &str, form: &[(&str, &str)]) -> Option<Reply> {
        self.network.send(self.message(url, form)).await.inspect(|reply| self.keep_cookies(reply))
    }

    /// Sends it until the server has answered.
    pub async fn insist(&self, url: &str, form: &[(&str, &str)]) -> Value {
        self.insist_on(|| self.message(url, form)).await.json
    }

    pub async fn insist_on(&self, message: impl Fn() -> Message) -> Reply {
        loop {
            match self.network.send(message()).await.inspect(|reply| self.keep_cookies(reply)) {
                Some(reply) if reply.status != 503 => return reply,
                _ => self.network.world.sleep(1000).await,
            }
        }
    }

    /// Most people open the confirmation before they decide. It gives the fields of their decision's form.
    pub async fn confirm(&self, user_code: &str, scope: &str) -> Vec<(&'static str, String)> {
        let (world, url) = (&self.network.world, format!("/device?user_code={user_code}"));
        let form = vec![("user_code", user_code.into()), ("scope", scope.into())];
        match world.below(4) {
            0 => return form,
            1 => self.insist_on(|| self.navigation(&url)).await,
            _ => self.insist_on(|| self.message(&url, &[])).await,
        };
        world.idle(3000).await;
        form
    }

    /// Follows a link, and so is answered with a page.
    pub fn navigation(&self, url: &str) -> Message {
        self.message(url, &[]).with("accept", "text/html")
    }

    /// It has no body if `json` is null.
    pub fn call(&self, method: &'static str, url: &str, json: &Value) -> Message {
        let body = (!json.is_null()).then(|| json.to_string().into());
        Message { method: Some(method), body, ..self.message(url, &[]) }
    }

    pub fn message(&self, url: &str, form: &[(&str, &str)]) -> Message {
        let cookie = self.cookies.borrow().iter().map(|(name, value)| format!("{name}={value}; ")).collect();
        let headers = [("accept", "application/json".into()), ("origin", ISSUER.into()), ("cookie", cookie)];
        Message {
            method: None,
            url: if url.starts_with('/') { format!("{ISSUER}{url}") } else { url.into() },
            headers: headers.map(|(name, value)| (name.into(), value)).into(),
            body: (!form.is_empty())
                .then(|| form_urlencoded::Serializer::new(String::new()).extend_pairs(form).finish().into()),
            address: self.address.clone(),
            account: self.account.borrow().clone(),
        }
    }

    pub fn keep_cookies(&self, reply: &Reply) {
        let set = reply
            .headers
            .iter()
            .filter(|(name, _)| name == "set-cookie")
            .filter_map(|(_, line)| line.split(';').next()?.split_once('='));
        self.cookies.borrow_mut().extend(set.map(|(name, value)| (name.into(), value.into())));
        self.cookies.borrow_mut().retain(|_, value| !value.is_empty());
    }
}

pub fn borrowed<'a>(form: &'a [(&'static str, String)]) -> Vec<(&'static str, &'a str)> {
    form.iter().map(|(name, value)| (*name, value.as_str())).collect()
}
