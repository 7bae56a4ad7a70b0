//! The server, put together as the Worker does it.

use std::rc::Rc;

use async_trait::async_trait;
use postern_accounts::{Accounts, Policy};
use postern_host::Host;
use postern_server::{
    Ports, Server, Unavailable,
    jwt::{Jwk, KeyPair, Signer},
    secrets::digest,
    settings::{Problem, Settings, read_variables},
    tokens::Tokens,
};
use postern_store::Remote;
use serde_json::{Value, json};

use crate::{
    neighbours::Neighbours,
    objects::Objects,
    sabotage::{Sabotage, Ungated},
    world::World,
};

pub const ISSUER: &str = "https://auth.example";
pub const REDIRECT: &str = "http://127.0.0.1/callback";
pub const ROOT_SECRET: &str = "the root secret of a simulated server";
pub const ADMIN: &str = "admin@example.com";

pub fn settings() -> Value {
    json!({
        "ISSUER": ISSUER,
        "ROOT_SECRET": ROOT_SECRET,
        "SHARDS": 2,
        "CLIENTS": [{ "id": "cli", "scopes": ["read", "write"], "redirect_uris": [REDIRECT] }],
        "SCOPES": { "read": "Read", "write": "Write" },
        "SIGN_IN": { "allow": ["@example.com"], "admins": [ADMIN] },
        "PASSWORDS": { "memory_kib": 7168, "passes": 1 },
        "REGISTRATION": { "dynamic": true },
        "LIFETIMES": { "access_token": 70, "sign_in_resend": 0 },
        "LIMITS": { "sign_in_codes_per_hour": 0, "wrong_tries_per_lockout": 0 },
    })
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

pub fn deploy(
    settings: Value,
    world: &Rc<World>,
    objects: &Objects,
    neighbours: &Rc<Neighbours>,
) -> Result<Server, Problem> {
    read_variables(settings.as_object().cloned().unwrap_or_default(), &**world, |root| {
        let (settings, secrets) = Settings::read(root)?;
        let store = Rc::new(Remote(objects.clone()));
        let host = Rc::new(Host::new(neighbours.clone(), world.clone()));
        let accounts = Accounts::new(Policy::read(root, &settings)?, store.clone(), host.clone())
            .with_policy_hook(neighbours.has_policy.then(|| host.clone() as _));
        let tokens = Rc::new(Tokens::new(store.clone(), store.clone(), Rc::new(HashSigner(Rc::clone(world)))));
        let mut ports = Ports::new(world.clone(), store.clone(), Rc::new(accounts), tokens.clone());
        (ports.follow_ups, ports.outbound) = (Some(store.clone() as _), Some(neighbours.clone() as _));
        (ports.tokens, ports.pairings, ports.registry) = (Some(tokens), Some(store.clone() as _), Some(store as _));
        if objects.sabotage == Some(Sabotage::NoGate) {
            ports.identity = Rc::new(Ungated(ports.identity));
        }
        Ok(Server::new(settings, secrets, host.take_over(ports)))
    })
}
