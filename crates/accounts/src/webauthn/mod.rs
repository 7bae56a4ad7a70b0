//! Reads what a browser's WebAuthn calls return, and checks it as WebAuthn Level 3 §7 says, with no I/O. What is left to
//! the caller is the challenge, the signature and the counter.

mod authenticator;
mod cose;

use std::net::IpAddr;

pub use authenticator::AuthenticatorData;
use authenticator::unreadable;
pub(crate) use cose::ALGORITHMS;
pub use cose::raw_signature;
use postern_server::{
    Failure,
    secrets::digest,
    settings::{Problem, Setting, Settings},
};
use postern_wire::{base64url, from_base64url};
use serde::Deserialize;
use serde_json::Value;

use crate::address;

pub(crate) struct RelyingParty {
    pub(crate) id: String,
    /// Where a ceremony may run: the issuer's pages, and the owner's own screens.
    origins: Vec<String>,
}

/// What `PublicKeyCredential.toJSON` gives (§5.1), after the checks that both ceremonies share.
pub(crate) struct Credential {
    /// In base64url.
    pub(crate) id: String,
    pub(crate) challenge: Vec<u8>,
    pub(crate) data: AuthenticatorData,
    /// The authenticator's data, and the hash of the client's.
    pub(crate) signed: Vec<u8>,
    pub(crate) signature: Vec<u8>,
    pub(crate) user_handle: Option<Vec<u8>>,
    pub(crate) transports: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ceremony {
    Create,
    Get,
}

/// §5.8.1.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ClientData {
    r#type: String,
    challenge: String,
    origin: String,
    cross_origin: Option<bool>,
    top_origin: Option<String>,
}

const TRANSPORTS: [&str; 6] = ["usb", "nfc", "ble", "smart-card", "hybrid", "internal"];

fn bytes(object: &Value, name: &str) -> Result<Vec<u8>, Failure> {
    let text = object.get(name).and_then(Value::as_str).map(|text| text.trim_end_matches('='));
    text.and_then(from_base64url).filter(|bytes| !bytes.is_empty()).ok_or_else(|| unreadable(name))
}

impl RelyingParty {
    pub(crate) fn read(setting: &Setting, settings: &Settings) -> Result<Self, Problem> {
        let origin = settings.issuer.origin();
        let authority = origin.split_once("://").map_or(origin, |(_, rest)| rest);
        let host =
            authority.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).map_or(authority, |(host, _)| host);
        let id = setting.text()?.map_or_else(|| host.into(), address::in_ascii);
        if id != host && !(id.contains('.') && host.ends_with(&format!(".{id}"))) {
            return Err(
                setting.problem(format!("\"{id}\" must be the issuer's host, {host}, or a parent domain of it"))
            );
        }
        Ok(Self { id, origins: [origin.into()].into_iter().chain(settings.trusted_origins.clone()).collect() })
    }

    /// Browsers keep no passkeys for an IP address.
    pub(crate) fn is_possible(&self) -> bool {
        !self.origins.first().is_some_and(|origin| origin.contains('[')) && self.id.parse::<IpAddr>().is_err()
    }

    pub(crate) fn check(&self, ceremony: Ceremony, credential: &Value) -> Result<Credential, Failure> {
        let response = credential.get("response").ok_or_else(|| unreadable("response"))?;
        let (id, client) = (bytes(credential, "id")?, bytes(response, "clientDataJSON")?);
        if credential.get("type").and_then(Value::as_str) != Some("public-key") {
            return Err(unreadable("type"));
        }
        let challenge = self.check_client(ceremony, &client)?;
        let (raw, signature) = match ceremony {
            Ceremony::Create => {
                (AuthenticatorData::in_attestation(&bytes(response, "attestationObject")?)?, Vec::new())
            }
            Ceremony::Get => (bytes(response, "authenticatorData")?, bytes(response, "signature")?),
        };
        let data = AuthenticatorData::read(&raw)?;
        if base64url(&data.rp_id_hash) != digest(self.id.as_bytes()) {
            return Err(Failure::invalid_grant("That passkey is for another site."));
        }
        if data.created.as_ref().map(|(own, _)| own) != (ceremony == Ceremony::Create).then_some(&id) {
            return Err(unreadable("id"));
        }
        let listed = response.get("transports").and_then(Value::as_array);
        let transports =
            TRANSPORTS.into_iter().filter(|known| listed.is_some_and(|all| all.iter().any(|it| it == known)));
        Ok(Credential {
            id: base64url(&id),
            signed: [raw, from_base64url(&digest(&client)).unwrap_or_default()].concat(),
            user_handle: bytes(response, "userHandle").ok(),
            transports: transports.map(Into::into).collect(),
            challenge,
            data,
            signature,
        })
    }

    /// Gives the challenge.
    fn check_client(&self, ceremony: Ceremony, json: &[u8]) -> Result<Vec<u8>, Failure> {
        let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
        let client: ClientData = serde_json::from_slice(json).map_err(|_| unreadable("clientDataJSON"))?;
        if client.r#type != if ceremony == Ceremony::Create { "webauthn.create" } else { "webauthn.get" } {
            return Err(Failure::invalid_request("The passkey answered another kind of request."));
        }
        // No page of ours may be framed.
        if !self.origins.contains(&client.origin) || client.cross_origin == Some(true) || client.top_origin.is_some() {
            return Err(Failure::invalid_grant("The passkey was used on another site's page."));
        }
        from_base64url(&client.challenge).ok_or_else(|| unreadable("challenge"))
    }
}

#[cfg(test)]
mod tests {
    use postern_server::settings::Table;
    use serde_json::json;

    use super::*;

    #[test]
    fn the_id_is_the_issuers_host_or_a_parent_of_it() {
        for (issuer, rp_id, expected) in [
            ("https://auth.example.com:8443/a", None, Some(("auth.example.com", true))),
            ("https://auth.müller.example", Some("MÜLLER.example"), Some(("xn--mller-kva.example", true))),
            ("http://127.0.0.1:8787", None, Some(("127.0.0.1", false))),
            ("http://[::1]", None, Some(("[::1]", false))),
            ("https://auth.example.com", Some("ample.com"), None),
            ("https://auth.example.com", Some("com"), None),
        ] {
            let variables = json!({ "ISSUER": issuer, "ROOT_SECRET": "0".repeat(32), "rp_id": rp_id });
            let root = Table::root(variables.as_object().unwrap());
            let party = RelyingParty::read(&root.get("rp_id"), &Settings::read(&root).unwrap().0).ok();
            assert_eq!(party.as_ref().map(|it| (it.id.as_str(), it.is_possible())), expected, "{issuer}");
        }
    }
}
