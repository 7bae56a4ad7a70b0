//! The server, put together as the Worker does it.

use std::rc::Rc;

use async_trait::async_trait;
use postern_accounts::{Accounts, Policy};
use postern_admin::{AdminApi, Recorder};
use postern_host::Host;
use postern_server::{
    Ports, Server, Unavailable,
    jwt::{Jwk, KeyPair, Signer},
    secrets::digest,
    settings::{Problem, Settings, read_variables},
    tokens::Tokens,
};
use postern_store::{Remote, records::Records};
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

/// That of each confidential client in the settings.
pub const CLIENT_SECRET: &str = "the secret of a confidential client";
pub const SITE: &str = "https://site.example/callback";
pub const SITE_LOGOUT: &str = "https://site.example/logout";
pub const CI: &str = "https://ci.example";
/// The one signature that is wrong.
pub const FORGED: &[u8] = b"forged";

pub fn trusted_issuer(claims: &Value) -> Value {
    let keys = json!({ "keys": [{ "kty": "EC", "crv": "P-256", "x": "x", "y": "y" }] });
    json!({ "issuer": CI, "client": "job", "claims": claims, "scopes": ["read"], "jwks": keys })
}

pub fn settings() -> Value {
    json!({
        "ISSUER": ISSUER,
        "ROOT_SECRET": ROOT_SECRET,
        "SHARDS": 2,
        "CLIENTS": [
            { "id": "cli", "scopes": ["read", "write"], "redirect_uris": [REDIRECT] },
            { "id": "tv", "scopes": ["read"], "far_approval": "confirm" },
            { "id": "job", "scopes": ["read", "write"] },
            { "id": "api", "scopes": ["read"], "secret_var": "API_SECRET" },
            { "id": "ops", "scopes": ["postern:admin"], "secret_var": "CLIENT_SECRET" },
            {
                "id": "site", "scopes": ["openid", "read", "write"], "secret_var": "CLIENT_SECRET",
                "redirect_uris": [SITE], "post_logout_redirect_uris": [SITE], "backchannel_logout_uri": SITE_LOGOUT,
            },
        ],
        "API_SECRET": CLIENT_SECRET,
        "CLIENT_SECRET": CLIENT_SECRET,
        "TRUSTED_ISSUERS": [trusted_issuer(&json!({ "repository": "acme/*" }))],
        "SCOPES": { "openid": "Know who you are", "read": "Read", "write": "Write" },
        "SIGN_IN": { "allow": ["@example.com"], "admins": [ADMIN] },
        "PASSWORDS": { "memory_kib": 7168, "passes": 1 },
        "REGISTRATION": { "dynamic": true },
        "LIFETIMES": { "access_token": 70, "sign_in_resend": 0 },
        "LIMITS": { "sign_in_codes_per_hour": 0, "wrong_tries_per_lockout": 0 },
    })
}

/// Stands in for WebCrypto with a hash, and fails now and then, which fails the issuing of a token.
#[derive(Clone)]
struct HashSigner(Rc<World>, Option<Sabotage>);

#[async_trait(?Send)]
impl Signer for HashSigner {
    async fn generate(&self, _: &str) -> Result<Jwk, Unavailable> {
        Ok(Jwk::new())
    }

    async fn import(&self, _: &Jwk) -> Result<Rc<dyn KeyPair>, Unavailable> {
        Ok(Rc::new(self.clone()))
    }
}

#[async_trait(?Send)]
impl KeyPair for HashSigner {
    async fn sign(&self, data: &[u8]) -> Result<Vec<u8>, Unavailable> {
        if self.0.fault(5) { Err(Unavailable("Signing failed.".into())) } else { Ok(digest(data).into()) }
    }

    /// Any signature but one will do, so that the fuzzer gets past it.
    async fn verify(&self, _: &[u8], signature: &[u8]) -> Result<bool, Unavailable> {
        Ok(signature != FORGED || self.1 == Some(Sabotage::AnySignature))
    }
}

pub struct Deployment {
    pub server: Rc<Server>,
    pub admin: AdminApi,
}

pub fn deploy(
    settings: Value,
    world: &Rc<World>,
    objects: &Objects,
    neighbours: &Rc<Neighbours>,
) -> Result<Deployment, Problem> {
    read_variables(settings.as_object().cloned().unwrap_or_default(), &**world, |root| {
        let (settings, secrets) = Settings::read(root)?;
        let store = Rc::new(Remote(objects.clone()));
        let records = Rc::new(Records::new(Rc::new(objects.clone())));
        let recorder = Recorder::read(root, Rc::clone(&records), world.clone())?;
        let host = Rc::new(Host::new(neighbours.clone(), world.clone()));
        let accounts = Accounts::new(Policy::read(root, &settings)?, store.clone(), host.clone())
            .with_policy_hook(neighbours.has_policy.then(|| host.clone() as _));
        let (accounts, signer) = (Rc::new(accounts), Rc::new(HashSigner(Rc::clone(world), objects.sabotage)));
        let tokens = Rc::new(Tokens::new(store.clone(), store.clone(), signer));
        let mut ports = Ports::new(world.clone(), store.clone(), accounts.clone(), tokens.clone());
        (ports.managed, ports.journal) = (Some(records.clone() as _), Some(Rc::new(recorder.clone()) as _));
        (ports.follow_ups, ports.outbound) = (Some(store.clone() as _), Some(neighbours.clone() as _));
        (ports.tokens, ports.pairings, ports.registry) = (Some(tokens), Some(store.clone() as _), Some(store as _));
        if objects.sabotage == Some(Sabotage::NoGate) {
            ports.identity = Rc::new(Ungated(ports.identity));
        }
        let server = Server::new(settings, secrets, host.take_over(ports)).into();
        Ok(Deployment { server, admin: AdminApi::new(accounts, records, recorder) })
    })
}
