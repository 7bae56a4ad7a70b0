//! A challenge is sealed and not stored, so asking for one writes nothing. It is marked as spent once a passkey has
//! answered it.

use postern_server::{
    Failure,
    http::Cookie,
    limits::{Limit, MINUTE},
    secrets::{Random, Sealed, digest},
};
use postern_wire::{Millis, base64url};
use serde::{Deserialize, Serialize};

use crate::{visit::Visit, webauthn::Credential};

pub(super) const LIFETIME: Millis = 10 * MINUTE;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Purpose {
    FirstProof,
    SecondProof,
    Adding,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Challenge {
    pub(super) purpose: Purpose,
    /// The digest of a secret that only its sign-in or its session has.
    holder: String,
    nonce: Random,
    expires_at: Millis,
}

impl Sealed for Challenge {
    const PREFIX: &'static str = "pst_wc_";
}

/// Holds a challenge to the browser that asked, before there is a sign-in to hold it to.
#[derive(Serialize, Deserialize)]
pub(super) struct Asker(pub(super) Random);

impl Sealed for Asker {
    const PREFIX: &'static str = "pst_wa_";
}

impl Cookie for Asker {
    const NAME: &'static str = "postern_passkey";
}

pub(super) fn not_ours() -> Failure {
    Failure::invalid_grant("That request for a passkey has expired, or belongs to another sign-in. Try again.")
}

/// In base64url, as the options have it.
pub(super) fn issue(visit: &Visit, purpose: Purpose, holder: &str) -> String {
    let (holder, nonce) = (digest(holder.as_bytes()), visit.server.runtime().random());
    let challenge = Challenge { purpose, holder, nonce, expires_at: visit.server.now() + LIFETIME };
    base64url(visit.server.secrets.seal(&challenge).as_bytes())
}

impl Challenge {
    pub(super) fn answered_by(visit: &Visit, credential: &Credential) -> Option<Self> {
        visit.server.secrets.open(str::from_utf8(&credential.challenge).ok()?)
    }

    pub(super) fn require(
        visit: &Visit,
        credential: &Credential,
        purpose: Purpose,
        holder: &str,
    ) -> Result<Self, Failure> {
        let is_own = |it: &Self| {
            it.purpose == purpose && it.holder == digest(holder.as_bytes()) && visit.server.now() < it.expires_at
        };
        Self::answered_by(visit, credential).filter(is_own).ok_or_else(not_ours)
    }

    pub(super) fn id(&self) -> String {
        base64url(&self.nonce)
    }

    /// For a minute the same answer may come again, and is then a repeat of its step.
    pub(super) async fn spend(&self, visit: &Visit<'_>, credential: &Credential) -> Result<(), Failure> {
        let once = Limit { name: "passkey_challenge", most: 1, window: LIFETIME, complaint: "" };
        let answer = digest(&[credential.signed.as_slice(), &credential.signature].concat());
        let used = || Failure::invalid_grant("That answer of the passkey has been used. Try again.");
        let counted = once.count_once(visit.server, visit.request, &self.id(), &answer).await;
        counted.map_err(|failure| if failure.status() == 429 { used() } else { failure })
    }
}
