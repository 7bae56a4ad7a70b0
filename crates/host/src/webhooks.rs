//! The `HOST` setting, and hooks that are reached by HTTP, signed as Standard Webhooks are.

use std::rc::Rc;

use async_trait::async_trait;
use base64::{Engine, engine::general_purpose::STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use postern_server::{
    Runtime, Unavailable,
    http::{Outbound, Outgoing, Request},
    settings::{Problem, Setting, Table},
};
use postern_wire::{Millis, base64url};
use serde_json::{Value, json};
use sha2::Sha256;

use crate::{HOOKS, Hooks, Host};

const EXAMPLE: &str = "https://app.example.com/postern";

pub struct Webhooks {
    url: String,
    hooks: Vec<String>,
    cookies: Vec<String>,
    timeout: Millis,
    key: Hmac<Sha256>,
    runtime: Rc<dyn Runtime>,
    outbound: Rc<dyn Outbound>,
}

impl Webhooks {
    /// The host in the settings, if there is one. With `is_bound`, `outbound` leads to it whatever the URL.
    pub fn read(
        root: &Table,
        runtime: Rc<dyn Runtime>,
        outbound: Rc<dyn Outbound>,
        is_bound: bool,
    ) -> Result<Option<Host>, Problem> {
        let (setting, secret) = (root.get("HOST"), root.get("HOST_SECRET"));
        if !setting.is_set() {
            return if is_bound {
                Err(setting.problem("missing. List HOST_APP's hooks, as in { hooks = [\"resolveUserSession\"] }"))
            } else {
                Ok(None)
            };
        }
        setting.table(|table| {
            let url = table.get("url");
            let webhooks = Self {
                url: if is_bound && !url.is_set() {
                    "https://host-app/".into()
                } else {
                    url.secure_url(EXAMPLE)?.into()
                },
                hooks: table.get("hooks").list(|hook| hook.one_of(HOOKS).map(String::from))?,
                cookies: table.get("cookies").list(|name| name.required_text("session").map(String::from))?,
                timeout: table.get("timeout").seconds(5, 1..=15)?,
                key: read_key(&secret)?,
                runtime: Rc::clone(&runtime),
                outbound,
            };
            if webhooks.has("resolveUserSession") && webhooks.cookies.is_empty() {
                runtime.warn("HOST.cookies: empty, so resolveUserSession is sent no cookie. Name your session's.");
            }
            let page = table.get("default_page");
            let has_default_page = !page.is_set() || page.one_of(&["vanilla", "none"])? == "vanilla";
            let pages = crate::pages::read_names(&table.get("pages"), webhooks.has("pageRenderer"))?;
            Ok(Some(Host { has_default_page, pages, ..Host::new(Rc::new(webhooks), runtime) }))
        })
    }

    /// What the host learns of the browser's request. Cookies that the settings do not name stay here.
    fn describe(&self, request: &Request) -> Value {
        let cookie = Some(request.cookies_named(&self.cookies)).filter(|cookies| !cookies.is_empty());
        let passed = ["user-agent", "accept-language"].map(|name| (name, request.header(name)));
        let address = request.address().map(|address| address.to_string());
        let all = passed.into_iter().chain([("cookie", cookie), ("cf-connecting-ip", address)]);
        let headers: Vec<_> = all.filter_map(|(name, value)| Some((name, value?))).collect();
        json!({ "url": request.url, "method": request.method, "headers": headers })
    }
}

fn read_key(secret: &Setting) -> Result<Hmac<Sha256>, Problem> {
    let text = secret.required_secret(16)?;
    let key = text.strip_prefix("whsec_").map_or(Ok(text.into()), |encoded| STANDARD.decode(encoded));
    key.ok()
        .and_then(|key| Hmac::new_from_slice(&key).ok())
        .ok_or_else(|| secret.problem("what follows whsec_ must be base64"))
}

#[async_trait(?Send)]
impl Hooks for Webhooks {
    fn has(&self, hook: &str) -> bool {
        self.hooks.iter().any(|own| own == hook)
    }

    async fn call(&self, hook: &str, argument: Value, request: Option<&Request>) -> Result<Value, Unavailable> {
        let body =
            json!({ "type": hook, "data": argument, "request": request.map(|it| self.describe(it)) }).to_string();
        let (id, time) = (format!("msg_{}", base64url(&self.runtime.random::<16>())), self.runtime.now() / 1000);
        let signature = self.key.clone().chain_update(format!("{id}.{time}.{body}")).finalize().into_bytes();
        let mut call = Outgoing::post(&self.url, "application/json", body)
            .with("webhook-id", id)
            .with("webhook-timestamp", time.to_string())
            .with("webhook-signature", format!("v1,{}", STANDARD.encode(signature)));
        (call.timeout, call.max_bytes) = (self.timeout, 1024 * 1024);

        let reply = self.outbound.send(&call).await?;
        let result =
            serde_json::from_str::<Value>(&reply.body).ok().and_then(|mut it| it.get_mut("result").map(Value::take));
        let advice =
            if reply.status == 401 { "Check HOST_SECRET and both clocks." } else { "Its own log may say why." };
        let refused = || Unavailable(format!("{} answered {} with no result. {advice}", self.url, reply.status));
        result.filter(|_| reply.is_success()).ok_or_else(refused)
    }
}
