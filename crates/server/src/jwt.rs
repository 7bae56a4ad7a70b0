//! JSON Web Tokens: reading one, and the port that signs and verifies (RFC 7515, RFC 8725).

use std::rc::Rc;

use async_trait::async_trait;
use postern_wire::{base64url, from_base64url};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::Unavailable;

/// A JSON Web Key.
pub type Jwk = Map<String, Value>;

pub(crate) const ALGORITHMS: [&str; 2] = ["RS256", "ES256"];

#[async_trait(?Send)]
pub trait Signer {
    /// Makes a private key for ES256 or RS256.
    async fn generate(&self, algorithm: &str) -> Result<Jwk, Unavailable>;

    /// A key with no private part can only verify. A passkey's may be for Ed25519 too (RFC 8037).
    async fn import(&self, key: &Jwk) -> Result<Rc<dyn KeyPair>, Unavailable>;
}

/// Signatures are in the form that JWS uses.
#[async_trait(?Send)]
pub trait KeyPair {
    async fn sign(&self, data: &[u8]) -> Result<Vec<u8>, Unavailable>;

    async fn verify(&self, data: &[u8], signature: &[u8]) -> Result<bool, Unavailable>;
}

/// Nothing in it is true until its signature has been checked.
pub struct Jwt<'a> {
    pub(crate) header: Map<String, Value>,
    pub claims: Map<String, Value>,
    signed: &'a str,
    signature: Vec<u8>,
}

pub(crate) fn text<'a>(object: &'a Map<String, Value>, name: &str) -> Option<&'a str> {
    object.get(name)?.as_str()
}

pub(crate) fn encode(value: &impl Serialize) -> String {
    base64url(&serde_json::to_vec(value).unwrap_or_default())
}

/// The one algorithm that a key may be used with. RSA keys are 2,048 to 4,096 bits.
pub(crate) fn algorithm_of(key: &Jwk) -> Option<&'static str> {
    let algorithm = match text(key, "kty")? {
        "EC" if text(key, "crv") == Some("P-256") => "ES256",
        "RSA" if (342..=684).contains(&text(key, "n")?.len()) => "RS256",
        _ => return None,
    };
    let is_for_this =
        text(key, "alg").is_none_or(|it| it == algorithm) && text(key, "use").is_none_or(|it| it == "sig");
    is_for_this.then_some(algorithm)
}

/// Whether it is nested no deeper than a key set has any reason to be. A deeper one could not be stored and read back.
pub(crate) fn is_shallow(set: &Value) -> bool {
    fn within(value: &Value, levels: u8) -> bool {
        let inner = |value| levels > 0 && within(value, levels - 1);
        value.as_array().is_none_or(|all| all.iter().all(inner))
            && value.as_object().is_none_or(|all| all.values().all(inner))
    }
    within(set, 8)
}

/// The members that define a public key, in the order of RFC 7638.
pub(crate) fn public_part(key: &Jwk) -> Jwk {
    let names: &[&str] = if text(key, "kty") == Some("RSA") { &["e", "kty", "n"] } else { &["crv", "kty", "x", "y"] };
    names.iter().filter_map(|name| Some(((*name).into(), key.get(*name)?.clone()))).collect()
}

impl<'a> Jwt<'a> {
    pub fn parse(token: &'a str) -> Option<Self> {
        let decode = |part| serde_json::from_slice::<Map<String, Value>>(&from_base64url(part)?).ok();
        let (signed, signature) = token.rsplit_once('.')?;
        let (header, claims) = signed.split_once('.')?;
        let header = decode(header).filter(|header| !header.contains_key("crit"))?;
        Some(Self { header, claims: decode(claims)?, signed, signature: from_base64url(signature)? })
    }

    pub fn claim(&self, name: &str) -> Option<&str> {
        text(&self.claims, name)
    }

    /// A time, in seconds since the epoch.
    pub fn time(&self, name: &str) -> Option<u64> {
        self.claims.get(name)?.as_f64().map(|seconds| seconds as u64)
    }

    pub fn audiences(&self) -> Vec<&str> {
        let named = self.claims.get("aud").map(|aud| aud.as_array().map_or(std::slice::from_ref(aud), Vec::as_slice));
        named.unwrap_or_default().iter().filter_map(Value::as_str).collect()
    }

    /// The key fixes the algorithm: the header's word for it is only checked.
    pub(crate) async fn is_signed_with(&self, pair: &dyn KeyPair, algorithm: &str) -> Result<bool, Unavailable> {
        Ok(text(&self.header, "alg") == Some(algorithm) && pair.verify(self.signed.as_bytes(), &self.signature).await?)
    }
}
