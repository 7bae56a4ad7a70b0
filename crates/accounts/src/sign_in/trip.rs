//! What a sign-in keeps while the browser is at a provider.

use postern_server::{limits::MINUTE, secrets::digest};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

const LIFETIME: Millis = 15 * MINUTE;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Trip {
    pub(crate) provider: String,
    pub(crate) secret: [u8; 32],
    /// The sign-in outlives it, so that somebody who comes back late keeps their `next`.
    pub(crate) expires_at: Millis,
}

impl Trip {
    pub(crate) fn new(provider: &str, secret: [u8; 32], now: Millis) -> Self {
        Self { provider: provider.into(), secret, expires_at: now + LIFETIME }
    }

    pub(crate) fn began_at(&self) -> Millis {
        self.expires_at.saturating_sub(LIFETIME)
    }

    pub(crate) fn derived(&self, purpose: &str) -> String {
        digest(&[&self.secret, purpose.as_bytes()].concat())
    }
}
