//! What a store keeps (`auth.json`). Its JSON is a stored format.

use postern_wire::Millis;
use serde::Serialize;
use serde_json::Value;

use crate::{fields::Fields, learnt::Learnt, token::StoredToken};

pub(crate) const VERSION: u64 = 1;

/// Times are seconds since the epoch.
#[derive(Default, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[non_exhaustive]
pub struct Stored {
    pub(crate) version: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) host: Option<String>,
    pub(crate) endpoint: String,
    pub(crate) client_id: String,
    pub(crate) issued_at: u64,
    /// Present when the person granted other scopes than were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) requested_scope: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) resource: Option<String>,
    /// Present when the token is a program's own, and no person's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) grant_type: Option<String>,
    /// Tells which DPoP key the token is bound to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) dpop_x: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) learnt: Option<Learnt>,
    /// Always written. A damaged record that is read may lack it, and still says where the person signed in.
    #[cfg_attr(feature = "typescript", tsify(type = "StoredToken"))]
    pub(crate) token: Option<StoredToken>,
}

impl Stored {
    pub(crate) fn new(endpoint: &str, client_id: &str, token: StoredToken, now: Millis) -> Self {
        Self {
            version: VERSION,
            endpoint: endpoint.into(),
            client_id: client_id.into(),
            issued_at: now / 1000,
            token: Some(token),
            ..Self::default()
        }
    }

    /// `None` for an empty store.
    pub fn read(json: &Value) -> Option<Self> {
        let issued_at = json.time("issued_at");
        json.is_object().then(|| Self {
            version: json.number("version").unwrap_or_default(),
            host: json.owned("host"),
            endpoint: json.owned("endpoint").unwrap_or_default(),
            client_id: json.owned("client_id").unwrap_or_default(),
            issued_at: issued_at.unwrap_or_default(),
            requested_scope: json.scope("requested_scope").map(|scope| scope.as_str().into()),
            resource: json.owned("resource"),
            grant_type: json.owned("grant_type"),
            dpop_x: json.owned("dpop_x"),
            learnt: json.get("learnt").map(Learnt::read),
            token: json.get("token").and_then(|token| StoredToken::read(token, issued_at)),
        })
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::fields::to_json;

    #[test]
    fn a_record_is_written_as_it_was_read_with_the_fields_that_others_added() {
        let record = json!({
            "version": 1, "host": "acme", "endpoint": "https://as.example", "client_id": "cli", "issued_at": 5,
            "requested_scope": "", "resource": "urn:r", "dpop_x": "x", "grant_type": "client_credentials",
            "learnt": { "url": "https://api.example", "issuer": "https://as.example", "resource": "urn:r", "scope": "a",
                "discovered": {}, "clientId": "cli", "clientSecret": "s", "clientAuth": "post", "dpopKey": { "x": "x" },
                "later": [null] },
            "token": { "access_token": "a", "token_type": "DPoP", "expires_at": 9, "scope": "a", "refresh_token": "r",
                "team": { "id": u64::MAX, "name": null } },
        });
        assert_eq!(to_json(&Stored::read(&record)), record);
    }
}
