//! Checks a JWT against the clock and against somebody's public keys (RFC 7515, RFC 8725).

use std::rc::Rc;

use serde_json::Value;

use crate::{
    Server, Unavailable,
    jwt::{Jwk, Jwt, KeyPair, algorithm_of, public_part, text},
};

impl Server {
    /// Somebody's public key, unless it is none that the signer takes.
    #[doc(hidden)]
    pub async fn public_key(&self, key: &Jwk) -> Option<Rc<dyn KeyPair>> {
        self.ports.verifier()?.import(&public_part(key)).await.ok()
    }
}

impl<'a> Jwt<'a> {
    /// Whether it is between `nbf` and `exp`, give or take a minute.
    pub fn is_current(&self, server: &Server) -> bool {
        let now = server.now() / 1000;
        self.time("exp").is_some_and(|end| now < end.saturating_add(60))
            && self.time("nbf").is_none_or(|start| start <= now + 60)
    }

    /// A key that cannot be imported has signed nothing.
    pub(crate) async fn is_signed_by(&self, server: &Server, key: &Jwk) -> bool {
        let Some(algorithm) = algorithm_of(key) else { return false };
        let Some(pair) = server.public_key(key).await else { return false };
        self.is_signed_with(&*pair, algorithm).await.unwrap_or(false)
    }

    fn candidates<'k>(&self, set: &'k Value) -> impl Iterator<Item = &'k Jwk> {
        let keys = set.get("keys").and_then(Value::as_array).into_iter().flatten().filter_map(Value::as_object);
        let (id, algorithm) = (text(&self.header, "kid"), text(&self.header, "alg"));
        keys.filter(move |key| (id.is_none() || text(key, "kid") == id) && algorithm_of(key) == algorithm).take(4)
    }

    pub(crate) async fn is_signed_by_one_of(&self, server: &Server, set: &Value) -> bool {
        for key in self.candidates(set) {
            if self.is_signed_by(server, key).await {
                return true;
            }
        }
        false
    }

    /// Checks it against the key set at `url`, which is fetched again for a key that it lacks, but not at every call.
    pub async fn is_signed_by_keys_at(&self, server: &Server, url: &str) -> Result<bool, Unavailable> {
        let set = server.document(url, 64 * 1024, |set| self.candidates(set).next().is_some()).await?;
        Ok(self.is_signed_by_one_of(server, &set).await)
    }
}
