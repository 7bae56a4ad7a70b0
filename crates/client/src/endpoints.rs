//! Where a server takes each request, as its metadata or the options say.

use serde_json::Value;

use crate::{
    failure::Failure,
    fields::{Fields, object},
    link::Link,
};

const ISS_SUPPORTED: &str = "authorization_response_iss_parameter_supported";

#[derive(Clone, Default)]
pub(crate) struct Endpoints {
    pub(crate) issuer: Option<String>,
    pub(crate) authorization: Option<String>,
    pub(crate) device: Option<String>,
    pub(crate) token: Option<String>,
    pub(crate) revocation: Option<String>,
    /// Whether the server promises `iss` on its redirects (RFC 9207).
    pub(crate) sends_iss: bool,
    /// All that the server published.
    pub(crate) metadata: Value,
}

impl Endpoints {
    pub(crate) fn from_metadata(metadata: &Value) -> Self {
        let owned = |name| metadata.owned(name);
        Self {
            issuer: owned("issuer"),
            authorization: owned("authorization_endpoint"),
            device: owned("device_authorization_endpoint"),
            token: owned("token_endpoint"),
            revocation: owned("revocation_endpoint"),
            sends_iss: metadata.flag(ISS_SUPPORTED),
            metadata: metadata.clone(),
        }
    }

    pub(crate) fn to_metadata(&self) -> Value {
        let mut all = self.metadata.as_object().cloned().unwrap_or_default();
        let own = object([
            ("issuer", self.issuer.clone().into()),
            ("authorization_endpoint", self.authorization.clone().into()),
            ("device_authorization_endpoint", self.device.clone().into()),
            ("token_endpoint", self.token.clone().into()),
            ("revocation_endpoint", self.revocation.clone().into()),
        ]);
        for (name, value) in own {
            all.insert(name, value);
        }
        all.into()
    }

    pub(crate) fn token(&self) -> Result<&str, Failure> {
        required(self.token.as_deref(), "token")
    }
}

/// An endpoint that the flow cannot do without, and that may be sent a secret.
pub(crate) fn required<'a>(url: Option<&'a str>, kind: &str) -> Result<&'a str, Failure> {
    let advice = "Check that the server offers this flow, or set authorizeEndpoint and tokenEndpoint.";
    let url = url.ok_or_else(|| Failure::config(format!("No {kind} endpoint is known. {advice}")))?;
    Link::secure(&format!("The {kind} endpoint"), url).map(|_| url)
}
