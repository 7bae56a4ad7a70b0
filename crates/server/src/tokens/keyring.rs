//! The signing keys and the vault, as each process caches them. They are made on first use and stored encrypted.

use std::{cell::RefCell, rc::Rc};

use async_trait::async_trait;
use postern_wire::{Millis, base64url};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{
    schedule::{Schedule, StoredKey},
    vault::{self, Vault},
};
use crate::{
    Server, Unavailable,
    jwt::{self, Jwk, Jwt, KeyPair, Signer, encode},
};

#[async_trait(?Send)]
pub trait KeyStore {
    async fn load(&self) -> Result<StoredKeys, Unavailable>;

    /// Stores `keys` if their revision follows the stored one, and returns what is stored afterwards.
    async fn swap(&self, keys: &StoredKeys) -> Result<StoredKeys, Unavailable>;
}

/// Its JSON is a stored format.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct StoredKeys {
    pub revision: u32,
    /// Oldest first.
    keys: Vec<StoredKey>,
    /// The vault's key, under each root secret that may be needed to open it.
    #[serde(default)]
    vault: Vec<String>,
}

impl StoredKeys {
    /// With those of a backup that it lacks. They go where they are never the ones that sign or seal, since other
    /// processes do not know them yet.
    fn adopting(&self, backup: &Self) -> Self {
        let keys = backup.keys.iter().filter(|key| self.keys.iter().all(|own| own.kid != key.kid));
        let mut keys: Vec<_> = keys.chain(&self.keys).cloned().collect();
        keys.sort_by(|one, other| one.alg.cmp(&other.alg));
        let wrappings = backup.vault.iter().filter(|wrapping| !self.vault.contains(wrapping));
        Self { revision: self.revision, keys, vault: self.vault.iter().chain(wrappings).cloned().collect() }
    }
}

pub(crate) struct Keyring {
    store: Rc<dyn KeyStore>,
    pub(crate) signer: Rc<dyn Signer>,
    cache: RefCell<Option<Rc<Loaded>>>,
}

pub(crate) struct Loaded {
    keys: Vec<Key>,
    pub(super) vault: Vault,
    revision: u32,
    good_until: Millis,
}

struct Key {
    stored: StoredKey,
    public: Jwk,
    pair: Rc<dyn KeyPair>,
}

impl Keyring {
    pub(crate) fn new(store: Rc<dyn KeyStore>, signer: Rc<dyn Signer>) -> Self {
        Self { store, signer, cache: RefCell::default() }
    }

    pub(crate) async fn public_keys(&self, server: &Server) -> Result<Vec<Jwk>, Unavailable> {
        Ok(self.load(server).await?.keys.iter().map(|key| key.public.clone()).collect())
    }

    pub(crate) async fn sign(
        &self,
        server: &Server,
        alg: &str,
        typ: &str,
        claims: &impl Serialize,
    ) -> Result<String, Unavailable> {
        let loaded = self.load(server).await?;
        let mut fit = loaded.keys.iter().filter(|key| key.stored.alg == alg);
        let key =
            fit.clone().rfind(|key| key.stored.signs_from <= server.now()).or_else(|| fit.next()).ok_or_else(no_key)?;
        let signed =
            format!("{}.{}", encode(&json!({ "alg": alg, "typ": typ, "kid": key.stored.kid })), encode(claims));
        Ok(format!("{signed}.{}", base64url(&key.pair.sign(signed.as_bytes()).await?)))
    }

    pub(crate) async fn has_signed(&self, server: &Server, typ: &str, token: &Jwt<'_>) -> Result<bool, Unavailable> {
        let loaded = self.load(server).await?;
        let key = loaded.keys.iter().find(|key| jwt::text(&token.header, "kid") == Some(&key.stored.kid));
        match key.filter(|_| jwt::text(&token.header, "typ") == Some(typ)) {
            Some(key) => token.is_signed_with(&*key.pair, &key.stored.alg).await,
            None => Ok(false),
        }
    }

    /// Requests that find the cache stale each load for themselves: Workers cannot share a future between requests.
    pub(crate) async fn load(&self, server: &Server) -> Result<Rc<Loaded>, Unavailable> {
        if let Some(loaded) = self.cache.borrow().as_ref().filter(|loaded| server.now() < loaded.good_until) {
            return Ok(Rc::clone(loaded));
        }
        let mut stored = self.store.load().await?;
        for _ in 0..4 {
            let mut due = StoredKeys { keys: Vec::new(), ..stored.clone() };
            for alg in ["ES256", "RS256"] {
                due.keys.extend(self.brought_up_to_date(server, alg, &stored.keys).await?);
            }
            let vault = Vault::open(&server.secrets, &**server.runtime(), &mut due.vault).ok_or_else(no_key)?;
            if due == stored {
                if vault.is_partly_shut {
                    server.runtime().alarm(vault::SHUT);
                }
                let loaded = Rc::new(self.import(server, &stored, vault).await?);
                self.cache.replace(Some(Rc::clone(&loaded)));
                return Ok(loaded);
            }
            stored = self.store.swap(&StoredKeys { revision: stored.revision + 1, ..due }).await?;
        }
        Err(no_key())
    }

    /// Whether the stored keys have changed since they were loaded. If so, the next use loads them again.
    pub(super) async fn is_behind(&self) -> Result<bool, Unavailable> {
        let stored = self.store.load().await?;
        Ok(self.cache.borrow_mut().take_if(|loaded| loaded.revision != stored.revision).is_some())
    }

    pub(super) async fn stored(&self, server: &Server) -> Result<StoredKeys, Unavailable> {
        self.load(server).await?;
        self.store.load().await
    }

    pub(super) async fn adopt(&self, server: &Server, backup: &StoredKeys, writes: bool) -> Result<bool, Unavailable> {
        let mut stored = self.stored(server).await?;
        // Signing keys retire, so it is the vault's that tell whether this has been done.
        let is_new = backup.vault.iter().any(|wrapping| !stored.vault.contains(wrapping));
        if !(is_new && writes) {
            return Ok(is_new);
        }
        for _ in 0..4 {
            let due = StoredKeys { revision: stored.revision + 1, ..stored.adopting(backup) };
            stored = self.store.swap(&due).await?;
            if stored == due {
                self.cache.take();
                return Ok(true);
            }
        }
        Err(no_key())
    }

    async fn brought_up_to_date(
        &self,
        server: &Server,
        alg: &str,
        all: &[StoredKey],
    ) -> Result<Vec<StoredKey>, Unavailable> {
        let (mut keys, successor) = schedule(server).plan(alg, all);
        if let Some(signs_from) = successor {
            let jwk = serde_json::to_vec(&self.signer.generate(alg).await?).map_err(|_| no_key())?;
            let encrypted = server.secrets.current().encrypt(server.runtime().random(), &jwk).ok_or_else(no_key)?;
            keys.push(StoredKey {
                kid: base64url(&server.runtime().random::<12>()),
                alg: alg.into(),
                encrypted,
                signs_from,
            });
        }
        Ok(keys)
    }

    async fn import(&self, server: &Server, stored: &StoredKeys, vault: Vault) -> Result<Loaded, Unavailable> {
        let mut keys = Vec::new();
        for key in &stored.keys {
            let Some(jwk) = key.decrypt(&server.secrets) else { continue };
            let mut public = jwt::public_part(&jwk);
            public.extend(
                [("kid", key.kid.as_str()), ("alg", &key.alg), ("use", "sig")]
                    .map(|(name, it)| (name.into(), it.into())),
            );
            keys.push(Key { stored: key.clone(), public, pair: self.signer.import(&jwk).await? });
        }
        Ok(Loaded { keys, vault, revision: stored.revision, good_until: schedule(server).next_change(&stored.keys) })
    }
}

fn no_key() -> Unavailable {
    Unavailable("No signing key could be made or stored.".into())
}

fn schedule(server: &Server) -> Schedule<'_> {
    Schedule { settings: &server.settings, secrets: &server.secrets, now: server.now() }
}
