//! A pairing as it is stored, and the port that stores it.

use async_trait::async_trait;
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{Unavailable, pending::Handle, pin::Pin, tokens::grants::Terms};

/// Its JSON is a stored format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Pairing {
    pub(crate) pin: Pin,
    pub(crate) subject: String,
    pub(crate) terms: Terms,
    /// The claim of the exchange that used it.
    pub(crate) used_by: Option<String>,
}

impl Pairing {
    pub fn is_open(&self, now: Millis) -> bool {
        self.used_by.is_none() && self.pin.is_live(now)
    }

    /// Judges one try. The store calls this and writes the outcome in one transaction.
    pub fn attempt(&mut self, hash: &str, claim: &str, now: Millis) -> bool {
        let is_right = self.is_open(now) && self.pin.attempt(hash, now);
        if is_right {
            self.used_by = Some(claim.into());
        }
        is_right
    }

    /// Opens it again, if it was used under `claim`.
    pub fn release(&mut self, claim: &str) {
        self.used_by.take_if(|own| own == claim);
    }
}

#[async_trait(?Send)]
pub trait PairingStore {
    async fn put(&self, at: &Handle, pairing: &Pairing) -> Result<(), Unavailable>;

    async fn get(&self, at: &Handle) -> Result<Option<Pairing>, Unavailable>;

    /// Applies [`Pairing::attempt`] in one atomic step, and gives the pairing if the try was right.
    async fn attempt(&self, at: &Handle, hash: &str, claim: &str) -> Result<Option<Pairing>, Unavailable>;

    async fn release(&self, at: &Handle, claim: &str) -> Result<(), Unavailable>;

    /// Returns once the pairing is no longer open, or `limit` has passed, or it cannot listen.
    async fn watch(&self, at: &Handle, limit: Millis);
}
