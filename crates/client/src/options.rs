//! A program's options, as it gave them. `Config` checks them.

use serde::{Deserialize, Deserializer};
use serde_json::Value;

use crate::fields::{as_number, as_text, as_texts};

/// Not every caller has a compiler, so a value of the wrong kind counts as left out, and text is trimmed.
#[derive(Default, Deserialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Options {
    #[serde(deserialize_with = "text")]
    pub(crate) host: Option<String>,
    #[serde(deserialize_with = "text")]
    pub(crate) issuer: Option<String>,
    #[serde(deserialize_with = "text")]
    pub(crate) authorize_endpoint: Option<String>,
    #[serde(deserialize_with = "text")]
    pub(crate) device_endpoint: Option<String>,
    #[serde(deserialize_with = "text")]
    pub(crate) token_endpoint: Option<String>,
    #[serde(deserialize_with = "text")]
    pub(crate) revocation_endpoint: Option<String>,
    #[serde(deserialize_with = "text")]
    pub(crate) client_id: Option<String>,
    #[serde(deserialize_with = "text")]
    pub(crate) client_metadata_url: Option<String>,
    #[serde(deserialize_with = "text")]
    pub(crate) client_name: Option<String>,
    #[serde(deserialize_with = "text")]
    pub(crate) client_secret: Option<String>,
    #[serde(deserialize_with = "text")]
    pub(crate) client_auth: Option<String>,
    #[serde(deserialize_with = "texts")]
    #[cfg_attr(feature = "typescript", tsify(type = "readonly string[] | string"))]
    pub(crate) scope: Vec<String>,
    #[serde(deserialize_with = "text")]
    pub(crate) resource: Option<String>,
    #[cfg_attr(feature = "typescript", tsify(type = "Record<string, string>"))]
    pub(crate) extra_params: Option<Value>,
    #[serde(deserialize_with = "texts")]
    #[cfg_attr(feature = "typescript", tsify(type = "readonly string[]"))]
    pub(crate) api_origins: Vec<String>,
    /// Whether each sign-in makes a DPoP key, which is stored with its token.
    #[serde(rename = "dpop", deserialize_with = "flag")]
    pub(crate) makes_key: bool,
    /// The public half of the program's own DPoP key, as a JWK.
    #[serde(deserialize_with = "object")]
    #[cfg_attr(feature = "typescript", tsify(type = "object"))]
    pub(crate) dpop_key: Option<Value>,
    /// The header of the assertions that the client's own key signs: `alg`, and perhaps `kid`.
    #[serde(deserialize_with = "object")]
    #[cfg_attr(feature = "typescript", tsify(type = "object"))]
    pub(crate) client_key: Option<Value>,
    /// The metadata that an earlier call was told of.
    #[cfg_attr(feature = "typescript", tsify(type = "unknown"))]
    pub(crate) discovered: Option<Value>,
    #[serde(deserialize_with = "flag")]
    pub(crate) device_pkce: bool,
    #[serde(deserialize_with = "text")]
    pub(crate) device_name: Option<String>,
    #[serde(deserialize_with = "number")]
    pub(crate) max_polls: Option<u64>,
    /// How long the person has in the browser.
    #[serde(deserialize_with = "number")]
    pub(crate) timeout_ms: Option<u64>,
    #[serde(deserialize_with = "method")]
    pub(crate) method: Option<Method>,
}

/// A way to sign in that the program insists on.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify), serde(rename_all = "lowercase"))]
pub(crate) enum Method {
    Browser,
    Device,
    Client,
    Workload,
}

/// A way to sign in that needs no person.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Machine {
    Client,
    Workload,
}

impl Machine {
    pub(crate) fn grant_type(self) -> &'static str {
        match self {
            Self::Client => "client_credentials",
            Self::Workload => "urn:ietf:params:oauth:grant-type:jwt-bearer",
        }
    }
}

impl Options {
    pub(crate) fn read(json: &Value) -> Self {
        Some(json).filter(|json| json.is_object()).and_then(|json| Self::deserialize(json).ok()).unwrap_or_default()
    }

    /// The grant, if it is one that needs no person.
    pub(crate) fn machine(&self) -> Option<Machine> {
        match self.method? {
            Method::Client => Some(Machine::Client),
            Method::Workload => Some(Machine::Workload),
            Method::Browser | Method::Device => None,
        }
    }

    pub(crate) fn names_server(&self) -> bool {
        self.issuer.is_some() || self.token_endpoint.is_some()
    }

    /// The resource that is to be asked for its server, where the options name none.
    pub(crate) fn resource_url(&self) -> Option<&str> {
        self.resource.as_deref().filter(|_| !self.names_server())
    }
}

fn text<'de, D: Deserializer<'de>>(field: D) -> Result<Option<String>, D::Error> {
    Ok(as_text(&Value::deserialize(field)?).map(Into::into))
}

fn texts<'de, D: Deserializer<'de>>(field: D) -> Result<Vec<String>, D::Error> {
    Ok(as_texts(&Value::deserialize(field)?).into_iter().map(Into::into).collect())
}

fn number<'de, D: Deserializer<'de>>(field: D) -> Result<Option<u64>, D::Error> {
    Ok(as_number(&Value::deserialize(field)?))
}

fn flag<'de, D: Deserializer<'de>>(field: D) -> Result<bool, D::Error> {
    Ok(Value::deserialize(field)?.as_bool() == Some(true))
}

fn object<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Value>, D::Error> {
    Ok(Some(Value::deserialize(field)?).filter(Value::is_object))
}

fn method<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Method>, D::Error> {
    Ok(match Value::deserialize(field)?.as_str() {
        Some("browser") => Some(Method::Browser),
        Some("device") => Some(Method::Device),
        Some("client") => Some(Method::Client),
        Some("workload") => Some(Method::Workload),
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn an_option_of_the_wrong_kind_counts_as_left_out_and_spoils_no_other() {
        let options = Options::read(&json!({ "issuer": " https://as.example\n", "clientId": 7, "host": null,
            "scope": ["a", 1, "b"], "apiOrigins": "https://api.example", "maxPolls": "3", "dpop": {}, "dpopKey": "x",
            "method": "carrier pigeon", "unheardOf": true }));
        assert_eq!(options.issuer.as_deref(), Some("https://as.example"));
        assert_eq!(
            (options.scope, options.api_origins.len(), options.max_polls),
            (vec!["a".into(), "b".into()], 1, Some(3))
        );
        assert!(options.client_id.is_none() && options.host.is_none() && options.method.is_none());
        assert!(!options.makes_key && options.dpop_key.is_none());
    }
}
