//! The signing keys and the vault's key: made on first use, stored encrypted and cached in each process.
//!
//! A signing key is published for a while before it signs, so that cached key sets have it in time, and until the last
//! token that it signed has expired. Every process works out the same schedule from the stored keys, so none has to be
//! told. The vault's key never changes: when `ROOT_SECRET` does, it is encrypted again.

use std::{cell::RefCell, rc::Rc};

use async_trait::async_trait;
use postern_wire::{Millis, base64url};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{
    Server, Unavailable,
    jwt::{self, Jwk, Jwt, KeyPair, Signer, encode},
    limits::HOUR,
    secrets::Keys,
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
    /// One that no root secret opens is kept, in case that secret comes back.
    #[serde(default)]
    vault: Vec<String>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct StoredKey {
    kid: String,
    alg: String,
    encrypted: String,
    signs_from: Millis,
}

pub(crate) struct Keyring {
    store: Rc<dyn KeyStore>,
    pub(crate) signer: Rc<dyn Signer>,
    cache: RefCell<Option<Rc<Loaded>>>,
}

pub(crate) struct Loaded {
    keys: Vec<Key>,
    pub(crate) vault: Rc<Keys>,
    good_until: Millis,
}

struct Key {
    stored: StoredKey,
    public: Jwk,
    pair: Rc<dyn KeyPair>,
}

/// How long a key is published before it signs.
pub(crate) fn notice(server: &Server) -> Millis {
    (server.settings.lifetimes.signing_key / 4).min(HOUR)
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
            let vault = open_vault(server, &mut due.vault)?;
            if due == stored {
                let loaded = Rc::new(self.import(server, &stored.keys, vault).await?);
                self.cache.replace(Some(Rc::clone(&loaded)));
                return Ok(loaded);
            }
            stored = self.store.swap(&StoredKeys { revision: stored.revision + 1, ..due }).await?;
        }
        Err(no_key())
    }

    async fn brought_up_to_date(
        &self,
        server: &Server,
        alg: &str,
        all: &[StoredKey],
    ) -> Result<Vec<StoredKey>, Unavailable> {
        let now = server.now();
        let mut keys: Vec<_> = all.iter().filter(|key| key.alg == alg).cloned().collect();
        keys.drain(..keys.iter().skip(1).take_while(|successor| retires_predecessor(server, successor) <= now).count());

        let signs_from = match keys.iter().rfind(|key| decrypt(server, key).is_some()) {
            _ if !server.settings.signs_with(alg) => return Ok(keys),
            // Nothing opens them if ROOT_SECRET was replaced outright, which is how a leaked one is shut out.
            None => now,
            Some(newest) if needs_successor(server, newest) <= now => now + notice(server),
            Some(_) => return Ok(keys),
        };
        let jwk = serde_json::to_vec(&self.signer.generate(alg).await?).map_err(|_| no_key())?;
        let kid = base64url(&server.runtime().random::<12>());
        keys.push(StoredKey { kid, alg: alg.into(), encrypted: encrypt(server, &jwk)?, signs_from });
        Ok(keys)
    }

    async fn import(&self, server: &Server, stored: &[StoredKey], vault: Keys) -> Result<Loaded, Unavailable> {
        let (mut keys, now) = (Vec::new(), server.now());
        for key in stored {
            let Some(jwk) = decrypt(server, key) else { continue };
            let mut public = jwt::public_part(&jwk);
            public.extend(
                [("kid", key.kid.as_str()), ("alg", &key.alg), ("use", "sig")]
                    .map(|(name, it)| (name.into(), it.into())),
            );
            keys.push(Key { stored: key.clone(), public, pair: self.signer.import(&jwk).await? });
        }
        let changes = stored.iter().flat_map(|key| [needs_successor(server, key), retires_predecessor(server, key)]);
        Ok(Loaded {
            keys,
            vault: vault.into(),
            good_until: changes.filter(|time| now < *time).fold(now + HOUR, Millis::min),
        })
    }
}

/// Leaves the vault's key in `stored` under the current root secret.
fn open_vault(server: &Server, stored: &mut Vec<String>) -> Result<Keys, Unavailable> {
    for entry in stored.iter_mut() {
        let Some(key) = server.secrets.all().find_map(|keys| keys.decrypt(entry)) else { continue };
        if server.secrets.current().decrypt(entry).is_none() {
            *entry = encrypt(server, &key)?;
        }
        return Ok(Keys::derive(&base64url(&key)));
    }
    let key = server.runtime().random::<32>();
    stored.push(encrypt(server, &key)?);
    Ok(Keys::derive(&base64url(&key)))
}

/// At once for a key under the previous root secret, so that rotating the secret replaces the keys that it guarded.
fn needs_successor(server: &Server, key: &StoredKey) -> Millis {
    match server.secrets.current().decrypt(&key.encrypted) {
        Some(_) => key.signs_from + server.settings.lifetimes.signing_key - notice(server),
        None => 0,
    }
}

fn retires_predecessor(server: &Server, key: &StoredKey) -> Millis {
    key.signs_from + server.settings.lifetimes.access_token + notice(server)
}

fn encrypt(server: &Server, plain: &[u8]) -> Result<String, Unavailable> {
    server.secrets.current().encrypt(server.runtime().random(), plain).ok_or_else(no_key)
}

fn decrypt(server: &Server, key: &StoredKey) -> Option<Jwk> {
    serde_json::from_slice(&server.secrets.all().find_map(|keys| keys.decrypt(&key.encrypted))?).ok()
}

fn no_key() -> Unavailable {
    Unavailable("No signing key could be made or stored.".into())
}
