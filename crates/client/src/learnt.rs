//! What a sign-in found out or made. It stands in for options that the program left out, and is stored with the token.

use postern_wire::ClientSecret;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::fields::{Fields, others};

/// The server of a resource, a registration there, and a DPoP key. It may hold secrets.
#[derive(Clone, Default, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "camelCase")]
pub(crate) struct Learnt {
    /// The resource's URL as the program gave it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) issuer: Option<String>,
    /// The resource's own name for itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) resource: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) scope: Option<String>,
    /// The server's metadata.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "typescript", tsify(type = "unknown"))]
    pub(crate) discovered: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) client_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "typescript", tsify(type = "string"))]
    pub(crate) client_secret: Option<ClientSecret>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) client_auth: Option<String>,
    /// What the registration is good for: a `redirectUri`, and whether for the `device` grant.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "typescript", tsify(type = "object"))]
    pub(crate) registered: Option<Value>,
    /// A private JWK.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "typescript", tsify(type = "object"))]
    pub(crate) dpop_key: Option<Value>,
    /// What a later release learnt.
    #[serde(flatten)]
    #[cfg_attr(feature = "typescript", tsify(type = "Record<string, unknown>"))]
    pub(crate) others: Map<String, Value>,
}

impl Learnt {
    pub(crate) fn read(json: &Value) -> Self {
        let known = [
            "url",
            "issuer",
            "resource",
            "scope",
            "discovered",
            "clientId",
            "clientSecret",
            "clientAuth",
            "registered",
            "dpopKey",
        ];
        Self {
            url: json.owned("url"),
            issuer: json.owned("issuer"),
            resource: json.owned("resource"),
            scope: json.owned("scope"),
            discovered: json.get("discovered").cloned(),
            client_id: json.owned("clientId"),
            client_secret: json.text("clientSecret").map(ClientSecret::new),
            client_auth: json.owned("clientAuth"),
            registered: json.get("registered").cloned(),
            dpop_key: json.get("dpopKey").filter(|key| key.is_object()).cloned(),
            others: others(json, &known),
        }
    }

    /// The part to store, if there is any. The scope and the metadata are found afresh by each sign-in.
    pub(crate) fn lasting(&self) -> Option<Self> {
        let texts = [&self.url, &self.issuer, &self.resource, &self.client_id, &self.client_auth];
        let has_secret = self.client_secret.is_some() || self.dpop_key.is_some();
        let has_any = texts.iter().any(|text| text.is_some()) || has_secret || !self.others.is_empty();
        has_any.then(|| Self { scope: None, discovered: None, ..self.clone() })
    }
}
