//! Pairing: a program that is trusted shows a code, and the browser that presents it becomes trusted.
//!
//! On the server each code belongs to one [`Pairing`] of one account. [`LocalPairing`] is for a tool with no accounts.

mod events;
mod exchange;
mod local;
mod start;

use postern_wire::Millis;
use serde::{Deserialize, Serialize};

pub use crate::pairings::{Pairing, PairingStore};
use crate::{
    Failure, Server,
    pending::Handle,
    secrets::{Random, Sealed, digest},
};
pub(crate) use events::events;
pub(crate) use exchange::exchange;
#[doc(hidden)]
pub use local::Attempt;
pub use local::{LocalPairing, Trusted};
pub(crate) use start::start;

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
