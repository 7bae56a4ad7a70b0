//! Proofs of the key that tokens are bound to (RFC 9449 §4). The platform does the signing.

use postern_wire::base64url;
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::{
    failure::Failure,
    fields::{Fields, json_text, object},
    flow::Flow,
    ports::Ports,
};

fn hash(text: &str) -> String {
    base64url(&Sha256::digest(text))
}

fn public(key: &Value) -> Value {
    object(["crv", "kty", "x", "y"].map(|name| (name, key.text(name).into()))).into()
}

/// The part of a JWT that is signed.
pub(crate) fn signing_input(header: Value, claims: Value) -> String {
    [header, claims].map(|part| base64url(json_text(&part).as_bytes())).join(".")
}

impl<P: Ports> Flow<P> {
    /// RFC 7638.
    pub(crate) fn thumbprint(&self) -> Option<String> {
        self.config.dpop_key.as_ref().map(|key| hash(&json_text(&public(key))))
    }

    /// `None` if DPoP is not in use.
    pub(crate) async fn proof(
        &self,
        method: &str,
        url: &str,
        nonce: Option<&str>,
        access_token: Option<&str>,
    ) -> Result<Option<String>, Failure> {
        let Some(key) = &self.config.dpop_key else { return Ok(None) };
        let header = object([("typ", "dpop+jwt".into()), ("alg", "ES256".into()), ("jwk", public(key))]);
        let claims = object([
            ("jti", base64url(&self.ports.random().await?).into()),
            ("htm", method.into()),
            ("htu", url.split(['?', '#']).next().into()),
            ("iat", self.offset.get().time(self.ports.now()).into()),
            ("nonce", nonce.into()),
            ("ath", access_token.map(hash).into()),
        ]);
        let signed = signing_input(header.into(), claims.into());
        Ok(Some(format!("{signed}.{}", base64url(&self.ports.sign(key, &signed).await?))))
    }
}
