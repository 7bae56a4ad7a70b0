//! The server, put together as the Worker does it, with a host whose hooks fail.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

use async_trait::async_trait;
use postern_accounts::{Accounts, Policy};
use postern_host::{Hooks, Host};
use postern_server::{
    Ports, Server, Unavailable,
    http::Request,
    jwt::{Jwk, KeyPair, Signer},
    secrets::digest,
    settings::{Problem, Settings, read_variables},
    tokens::Tokens,
};
use postern_store::Remote;
use serde_json::{Value, json};

use crate::{objects::Objects, world::World};

pub const ISSUER: &str = "https://auth.example";
pub const REDIRECT: &str = "http://127.0.0.1/callback";

pub fn settings() -> Value {
    json!({
        "ISSUER": ISSUER,
        "ROOT_SECRET": "the root secret of a simulated server",
        "SHARDS": 2,
        "CLIENTS": [{ "id": "cli", "scopes": ["read", "write"], "redirect_uris": [REDIRECT] }],
        "SCOPES": { "read": "Read", "write": "Write" },
        "SIGN_IN": { "allow": ["@example.com"] },
        "REGISTRATION": { "dynamic": true },
        "LIFETIMES": { "access_token": 70, "sign_in_resend": 0 },
        "LIMITS": { "sign_in_codes_per_hour": 0, "wrong_tries_per_lockout": 0 },
    })
}

/// The last code that each address was mailed.
pub type Inbox = Rc<RefCell<BTreeMap<String, String>>>;

struct FlakyHost(Rc<World>, Inbox);

#[async_trait(?Send)]
impl Hooks for FlakyHost {
    fn has(&self, hook: &str) -> bool {
        ["deliver", "audit", "accountPolicy"].contains(&hook)
    }

    async fn call(&self, hook: &str, argument: Value, _: Option<&Request>) -> Result<Value, Unavailable> {
        self.0.idle(100).await;
        if self.0.fault(10) {
            return Err(Unavailable("The host is down.".into()));
        }
        match (hook, argument["to"].as_str(), argument["code"].as_str()) {
            ("deliver", Some(to), Some(code)) => drop(self.1.borrow_mut().insert(to.into(), code.into())),
            ("audit", ..) => self.0.logs.borrow_mut().push_str(&argument.to_string()),
            _ => {}
        }
        Ok(Value::Null)
    }
}

/// Stands in for WebCrypto with a hash, and fails now and then, which fails the issuing of a token.
struct HashSigner(Rc<World>);

#[async_trait(?Send)]
impl Signer for HashSigner {
    async fn generate(&self, _: &str) -> Result<Jwk, Unavailable> {
        Ok(Jwk::new())
    }

    async fn import(&self, _: &Jwk) -> Result<Rc<dyn KeyPair>, Unavailable> {
        Ok(Rc::new(Self(Rc::clone(&self.0))))
    }
}

#[async_trait(?Send)]
impl KeyPair for HashSigner {
    async fn sign(&self, data: &[u8]) -> Result<Vec<u8>, Unavailable> {
        if self.0.fault(5) { Err(Unavailable("Signing failed.".into())) } else { Ok(digest(data).into()) }
    }

    /// Any signature will do, so that the fuzzer gets past it.
    async fn verify(&self, _: &[u8], _: &[u8]) -> Result<bool, Unavailable> {
        Ok(true)
    }
}

pub fn deploy(settings: Value, world: &Rc<World>, objects: &Objects, inbox: &Inbox) -> Result<Server, Problem> {
    read_variables(settings.as_object().cloned().unwrap_or_default(), &**world, |root| {
        let (settings, secrets) = Settings::read(root)?;
        let store = Rc::new(Remote(objects.clone()));
        let host = Rc::new(Host::new(Rc::new(FlakyHost(Rc::clone(world), Rc::clone(inbox))), world.clone()));
        let accounts = Accounts::new(Policy::read(root, &settings)?, store.clone(), host.clone())
            .with_policy_hook(Some(host.clone()));
        let tokens = Rc::new(Tokens::new(store.clone(), store.clone(), Rc::new(HashSigner(Rc::clone(world)))));
        let mut ports = Ports::new(world.clone(), store.clone(), Rc::new(accounts), tokens.clone());
        ports.follow_ups = Some(store.clone());
        (ports.tokens, ports.pairings, ports.registry) = (Some(tokens), Some(store.clone() as _), Some(store as _));
        Ok(Server::new(settings, secrets, host.take_over(ports)))
    })
}
