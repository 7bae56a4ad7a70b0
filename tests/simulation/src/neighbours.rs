//! Those whom the server calls: a host whose hooks fail, a stand-in for GitHub, and a site that is told of logouts.

use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
};

use async_trait::async_trait;
use postern_host::Hooks;
use postern_server::{
    Runtime, Unavailable,
    http::{Incoming, Outbound, Outgoing, Request},
    jwt::Jwt,
};
use serde_json::{Value, json};

use crate::{deployment::SITE_LOGOUT, world::World};

pub struct Neighbours {
    world: Rc<World>,
    /// Whether the host has the hook `accountPolicy`. A refresh takes another path with it.
    pub has_policy: bool,
    /// The accounts that this hook denies.
    pub denied: RefCell<BTreeSet<String>>,
    /// Each once, as a mail API with idempotency keys sends them.
    pub mails: RefCell<Vec<Value>>,
    /// The subject and the `sid` of each session that the site was told has ended.
    pub logouts: RefCell<BTreeSet<[String; 2]>>,
    /// GitHub's codes that are not spent, each with its user's address.
    codes: RefCell<BTreeMap<String, String>>,
}

impl Neighbours {
    pub fn new(world: &Rc<World>, has_policy: bool) -> Rc<Self> {
        let (denied, mails, logouts, codes) = Default::default();
        Rc::new(Self { world: Rc::clone(world), has_policy, denied, mails, logouts, codes })
    }

    /// A part of the last message to an address that has such a part.
    pub fn last_sent(&self, to: &str, part: &str) -> String {
        let mails = self.mails.borrow();
        mails
            .iter()
            .rev()
            .filter(|mail| mail["to"] == to)
            .find_map(|mail| mail[part].as_str())
            .unwrap_or_default()
            .into()
    }

    /// The code with which GitHub sends its user back.
    pub fn sign_in_at_github(&self, email: &str) -> String {
        let code = self.world.below(u64::MAX).to_string();
        self.codes.borrow_mut().insert(code.clone(), email.into());
        code
    }

    fn answer_hook(&self, hook: &str, argument: Value) -> Value {
        if hook == "accountPolicy" {
            return json!({ "deny": self.denied.borrow().contains(argument["accountId"].as_str().unwrap()) });
        }
        let mut mails = self.mails.borrow_mut();
        if mails.iter().all(|mail| mail["id"] != argument["id"]) {
            mails.push(argument);
        }
        Value::Null
    }

    fn answer_as_site(&self, request: &Outgoing) -> String {
        let token = Jwt::parse(request.body.as_deref().unwrap().strip_prefix("logout_token=").unwrap()).unwrap();
        self.logouts.borrow_mut().insert(["sub", "sid"].map(|name| token.claim(name).unwrap().into()));
        String::new()
    }

    /// A user's address is also their access token.
    fn answer_as_github(&self, request: &Outgoing) -> Value {
        let bearer = request.headers.iter().find_map(|(_, value)| value.strip_prefix("Bearer ")).unwrap_or_default();
        match request.url.as_str() {
            "https://api.github.com/user" => json!({ "id": bearer.bytes().map(u64::from).sum::<u64>() }),
            "https://api.github.com/user/emails" => json!([{ "email": bearer, "primary": true, "verified": true }]),
            "https://github.com/login/oauth/access_token" => {
                let form = request.body.as_deref().unwrap_or_default();
                let code = form_urlencoded::parse(form.as_bytes()).find(|(name, _)| name == "code").unwrap().1;
                let email = self.codes.borrow_mut().remove(&*code);
                email.map_or(json!({ "error": "bad_verification_code" }), |email| json!({ "access_token": email }))
            }
            _ => Value::Null,
        }
    }
}

#[async_trait(?Send)]
impl Hooks for Neighbours {
    fn has(&self, hook: &str) -> bool {
        ["deliver", "audit"].contains(&hook) || (self.has_policy && hook == "accountPolicy")
    }

    async fn call(&self, hook: &str, argument: Value, _: Option<&Request>) -> Result<Value, Unavailable> {
        self.world.idle(100).await;
        if self.world.fault(10) {
            return Err(Unavailable("The host is down.".into()));
        }
        // Nothing waits for this one: an event that the host does not take goes to the log, as it does here anyway.
        if hook == "audit" {
            self.world.log(&argument.to_string());
            return Ok(Value::Null);
        }
        self.world.trap.cross(hook, || self.answer_hook(hook, argument)).await
    }
}

#[async_trait(?Send)]
impl Outbound for Neighbours {
    async fn send(&self, request: &Outgoing) -> Result<Incoming, Unavailable> {
        self.world.idle(100).await;
        let body = match request.url.as_str() {
            SITE_LOGOUT if self.world.fault(30) => return Err(Unavailable("The site is down.".into())),
            SITE_LOGOUT => self.world.trap.cross("site", || self.answer_as_site(request)).await?,
            _ => self.world.trap.cross("github", || self.answer_as_github(request).to_string()).await?,
        };
        Ok(Incoming { status: 200, headers: Vec::new(), body })
    }
}
