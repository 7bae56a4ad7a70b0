//! Has the `Keys` object make RSA keys. One takes over 100 ms of CPU, which an object may spend and a Worker on the Free
//! plan may not. The key crosses in a body, as a password does, and the Worker stores it encrypted.

use std::rc::Rc;

use async_trait::async_trait;
use postern_js_ports::WebRuntime;
use postern_server::{
    Unavailable,
    jwt::{Jwk, KeyPair, Signer},
};
use postern_store::{Class, Transport};
use serde_json::Value;

use crate::bindings::wait_until;

/// It is no call of the store's, as those cannot wait.
pub(crate) const CALL: &str = "\"make_rsa_key\"";
const ALGORITHM: &str = "RS256";

/// The object's side.
pub(crate) async fn make_key() -> Result<String, Unavailable> {
    Ok(Value::from(WebRuntime::new(wait_until).generate(ALGORITHM).await?).to_string())
}

pub(crate) struct MadeInObject {
    pub(crate) objects: Rc<dyn Transport>,
    pub(crate) signer: Rc<WebRuntime>,
}

#[async_trait(?Send)]
impl Signer for MadeInObject {
    async fn generate(&self, algorithm: &str) -> Result<Jwk, Unavailable> {
        if algorithm != ALGORITHM {
            return self.signer.generate(algorithm).await;
        }
        let key = self.objects.call(Class::Keys, "keys", CALL).await?;
        serde_json::from_str(&key).map_err(|_| Unavailable("The Keys object made no key.".into()))
    }

    async fn import(&self, key: &Jwk) -> Result<Rc<dyn KeyPair>, Unavailable> {
        self.signer.import(key).await
    }
}
