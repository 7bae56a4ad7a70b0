//! What an approval rests on: whose user gave it, how they had proved who they are, and by which flow.

use postern_wire::{Millis, Scope};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// A host's store keeps a consent's claims whole and may know none of its other fields, so the basis travels there.
const CLAIM: &str = "postern:basis";

/// What no hook can put into an ID token or userinfo.
pub(crate) const PROTOCOL_CLAIMS: [&str; 14] =
    ["iss", "sub", "aud", "exp", "iat", "nbf", "jti", "nonce", "azp", "at_hash", "c_hash", "cnf", "auth_time", "amr"];

/// What else the server says itself in an access token, an ID token or an introspection.
const OWN_CLAIMS: [&str; 14] = [
    "preferred_username",
    "groups",
    "acr",
    "sid",
    "act",
    "client_id",
    "scope",
    "grant_id",
    "flow",
    "active",
    "token_type",
    "email",
    "email_verified",
    "roles",
];

/// Whether a claim is the server's to set, and so no host's to give to a built-in user.
#[doc(hidden)]
pub fn is_own_claim(name: &str) -> bool {
    PROTOCOL_CLAIMS.contains(&name) || OWN_CLAIMS.contains(&name) || name.starts_with("postern:")
}

/// What comes before a client's id in the subject of its own tokens.
pub(crate) const CLIENT_PREFIX: &str = "client:";

/// What comes before a workload's issuer, a `#` and its subject there.
pub(crate) const WORKLOAD_PREFIX: &str = "workload:";

#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SubjectKind {
    BuiltIn,
    Host,
    Client,
    Workload,
}

/// How a grant came to be, as its access tokens name it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Flow {
    Device,
    Code,
    Pair,
    Client,
    Workload,
}

/// Where a device was approved from.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Distance {
    Near,
    Far,
    /// Its first token needs the digits that the person was shown.
    FarWithDigits,
}

/// What a person has approved for one client at one resource, and is not asked again. Its JSON is a stored format.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Remembered {
    pub client_id: String,
    pub resource: String,
    pub scope: Scope,
    /// When an admin added the client. An earlier one of the same id was another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) since: Option<Millis>,
}

/// Its JSON is a stored format. Older grants have none of it, and what is missing refuses nothing.
#[doc(hidden)]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Basis {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<SubjectKind>,
    /// When the account had last ended all its sign-ins, as of the check of the session that approved.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub epoch: Option<Millis>,
    /// The number of the last consent that it had withdrawn by then.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub withdrawal: Option<u32>,
    /// The provider that the person came in through.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub provider: Option<String>,
    /// The way in that they took, as `SIGN_IN.methods` names it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub way: Option<String>,
    /// They gave no second proof, and had no trusted device to stand in for one.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_single_factor: bool,
    /// Its audience is the server itself, which no setting has to list and which may move.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_for_issuer: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) flow: Option<Flow>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) distance: Option<Distance>,
    /// The `sid` of the browser's session, in the code flow.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub session: Option<String>,
    /// The client is to be told when that session ends. The account notes this as the grant opens, which takes no hop.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub wants_logout: bool,
    /// And so it does this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub remembers: Option<Remembered>,
    /// What the device called itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub device_name: Option<String>,
    /// The mark of the entry of `TRUSTED_ISSUERS` that let a workload in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) trusted_by: Option<String>,
}

impl Basis {
    pub fn of(kind: SubjectKind) -> Self {
        Self { kind: Some(kind), ..Self::default() }
    }

    pub(crate) fn is_missing(&self) -> bool {
        self.kind.is_none()
    }

    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// That of a browser which this one's grant pairs. A device must not shed its flow that way, and an older grant may
    /// be a device's. The grant has outlived every ending so far, and must still be alive when the browser's opens.
    pub(crate) fn of_pairing(&self) -> Self {
        let flow = self.flow.map(|flow| if flow == Flow::Code { Flow::Pair } else { flow });
        Self {
            epoch: None,
            flow,
            device_name: None,
            session: None,
            wants_logout: false,
            remembers: None,
            ..self.clone()
        }
    }

    pub(crate) fn needs_digits(claims: &Map<String, Value>) -> bool {
        claims.get(CLAIM).and_then(|it| Self::deserialize(it).ok()?.distance) == Some(Distance::FarWithDigits)
    }

    pub(crate) fn put_in(&self, claims: &mut Map<String, Value>) {
        claims.insert(CLAIM.into(), serde_json::json!(self));
    }

    pub(crate) fn take_from(claims: &mut Map<String, Value>) -> Self {
        claims.remove(CLAIM).and_then(|it| serde_json::from_value(it).ok()).unwrap_or_default()
    }
}
