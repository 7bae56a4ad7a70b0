//! Signing, with WebCrypto.

use std::rc::Rc;

use async_trait::async_trait;
use js_sys::{Array, ArrayBuffer, Object, Reflect, Uint8Array};
use postern_server::{
    Unavailable,
    jwt::{Jwk, KeyPair, Signer},
};
use serde_json::{Value, json};
use wasm_bindgen::JsValue;
use web_sys::{CryptoKey, CryptoKeyPair, SubtleCrypto};

use super::{WebRuntime, failure_of, global, plain, resolved};

const WHAT: &str = "WebCrypto";
const PRIVATE_MEMBERS: [&str; 6] = ["d", "p", "q", "dp", "dq", "qi"];

#[derive(Clone, Copy)]
enum Algorithm {
    Es256,
    Rs256,
    Ed25519,
}

impl Algorithm {
    fn parameters(self) -> Result<Object, JsValue> {
        match self {
            Self::Es256 => plain(&json!({ "name": "ECDSA", "namedCurve": "P-256", "hash": "SHA-256" })),
            Self::Ed25519 => plain(&json!({ "name": "Ed25519" })),
            Self::Rs256 => {
                let rsa: Object =
                    plain(&json!({ "name": "RSASSA-PKCS1-v1_5", "hash": "SHA-256", "modulusLength": 2048 }))?;
                Reflect::set(&rsa, &"publicExponent".into(), &Uint8Array::from([1, 0, 1].as_slice()))?;
                Ok(rsa)
            }
        }
    }

    fn public_members(self) -> &'static [&'static str] {
        match self {
            Self::Es256 => &["kty", "crv", "x", "y"],
            Self::Rs256 => &["kty", "n", "e"],
            Self::Ed25519 => &["kty", "crv", "x"],
        }
    }
}

struct Keys {
    subtle: SubtleCrypto,
    parameters: Object,
    public: CryptoKey,
    private: Option<CryptoKey>,
}

#[async_trait(?Send)]
impl Signer for WebRuntime {
    async fn generate(&self, algorithm: &str) -> Result<Jwk, Unavailable> {
        generate(if algorithm == "RS256" { Algorithm::Rs256 } else { Algorithm::Es256 }).await.map_err(failure_of(WHAT))
    }

    async fn import(&self, key: &Jwk) -> Result<Rc<dyn KeyPair>, Unavailable> {
        Ok(Rc::new(import(key).await.map_err(failure_of(WHAT))?))
    }
}

async fn generate(algorithm: Algorithm) -> Result<Jwk, JsValue> {
    let (subtle, uses) = (global().crypto()?.subtle(), Array::of2(&"sign".into(), &"verify".into()));
    let pair: CryptoKeyPair = resolved(subtle.generate_key_with_object(&algorithm.parameters()?, true, &uses)).await?;
    let exported: JsValue = resolved(subtle.export_key("jwk", &pair.get_private_key())).await?;
    // By way of JSON, which leaves out the members that workerd sets to `undefined`.
    let json = String::from(js_sys::JSON::stringify(&exported)?);
    serde_json::from_str(&json).map_err(|_| "it made no key".into())
}

async fn import(key: &Jwk) -> Result<Keys, JsValue> {
    let algorithm = match key.get("kty").and_then(Value::as_str) {
        Some("RSA") => Algorithm::Rs256,
        Some("OKP") => Algorithm::Ed25519,
        _ => Algorithm::Es256,
    };
    let (subtle, parameters) = (global().crypto()?.subtle(), algorithm.parameters()?);
    // Only the members that define the key: WebCrypto refuses one whose `key_ops` or `alg` it does not expect.
    let import_for = async |usage: &str, more: &[&str]| {
        let names = algorithm.public_members().iter().chain(more);
        let members: Jwk = names.filter_map(|name| Some(((*name).into(), key.get(*name)?.clone()))).collect();
        let uses = Array::of1(&usage.into());
        resolved::<CryptoKey>(subtle.import_key_with_object("jwk", &plain(&members)?, &parameters, false, &uses)).await
    };
    let public = import_for("verify", &[]).await?;
    let is_private = key.get("d").and_then(Value::as_str).is_some_and(|it| !it.is_empty());
    let private = if is_private { Some(import_for("sign", &PRIVATE_MEMBERS).await?) } else { None };
    Ok(Keys { subtle, parameters, public, private })
}

/// The data is copied out, as WASM memory may move before it is read.
#[async_trait(?Send)]
impl KeyPair for Keys {
    async fn sign(&self, data: &[u8]) -> Result<Vec<u8>, Unavailable> {
        let key = self.private.as_ref().ok_or_else(|| Unavailable::because(WHAT, "the key has no private part"))?;
        let signing = self.subtle.sign_with_object_and_buffer_source(&self.parameters, key, &Uint8Array::from(data));
        let signature: ArrayBuffer = resolved(signing).await.map_err(failure_of(WHAT))?;
        Ok(Uint8Array::new(&signature).to_vec())
    }

    async fn verify(&self, data: &[u8], signature: &[u8]) -> Result<bool, Unavailable> {
        let verifying = self.subtle.verify_with_object_and_buffer_source_and_buffer_source(
            &self.parameters,
            &self.public,
            &Uint8Array::from(signature),
            &Uint8Array::from(data),
        );
        Ok(resolved::<JsValue>(verifying).await.map_err(failure_of(WHAT))?.is_truthy())
    }
}
