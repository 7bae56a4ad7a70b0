//! Pairing: a program that is trusted shows a code, and the browser that presents it becomes trusted.
//!
//! On the server each code belongs to one [`Pairing`] of one account. [`LocalPairing`] is for a tool with no accounts.

mod events;
mod exchange;
mod local;
mod start;

use async_trait::async_trait;
pub(crate) use events::events;
pub(crate) use exchange::exchange;
#[doc(hidden)]
pub use local::Attempt;
pub use local::{LocalPairing, Trusted};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};
pub(crate) use start::start;

use crate::{
    Failure, Server, Unavailable,
    pending::Handle,
    pin::Pin,
    secrets::{Random, Sealed, digest},
    tokens::grants::Terms,
};

/// The scope that lets a token start a pairing. No paired browser gets it.
pub(crate) const SCOPE: &str = "pair";

/// Its JSON is a stored format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Pairing {
    pin: Pin,
    subject: String,
    terms: Terms,
    /// The claim of the exchange that used it.
    used_by: Option<String>,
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

#[derive(Serialize, Deserialize)]
struct PairingId {
    shard: u16,
    expires_at: Millis,
    secret: Random,
}

impl Sealed for PairingId {
    const PREFIX: &'static str = "pst_pi_";
}

impl PairingId {
    fn handle(&self) -> Handle {
        Handle { shard: self.shard, expires_at: self.expires_at, id: digest(&self.secret) }
    }
}

fn store(server: &Server) -> Result<&dyn PairingStore, Failure> {
    let store = server.ports.pairings.as_deref();
    store.ok_or_else(|| Failure::invalid_request("This server does not pair browsers.").with_status(404))
}
