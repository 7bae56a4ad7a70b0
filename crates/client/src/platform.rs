//! The port that a Rust program gives `Client`: the clock, randomness, the network, the store and its callbacks.

use postern_wire::{DevicePrompt, Millis};
use serde_json::Value;

use crate::Error;

#[derive(Clone)]
pub struct HttpRequest<'a> {
    pub url: &'a str,
    pub headers: Vec<(&'static str, String)>,
    /// With one the request is a POST, and without one a GET.
    pub body: Option<String>,
    pub timeout: Millis,
    /// False where the reply must be heard even if the caller gives up, because it replaces a refresh token.
    pub cancellable: bool,
}

pub struct HttpReply {
    pub status: u16,
    /// An object, with names in lower case.
    pub headers: Value,
    /// `None` if it was over 1 MB.
    pub body: Option<String>,
}

pub enum Notice<'a> {
    CodeIssued(&'a DevicePrompt),
    /// The new interval, in seconds.
    SlowDown(u32),
    Warning(&'a str),
    /// Endpoints to hand back as the `discovered` option, so that a later call need not look them up.
    Discovered(Value),
}

#[allow(async_fn_in_trait, reason = "clients run on one thread")]
pub trait Platform {
    /// The wall clock, which unlike a timer runs on while a laptop sleeps.
    fn now(&self) -> Millis;

    async fn random(&self) -> Result<[u8; 32], Error>;

    /// Signs with ES256. A `key` with no private part is the program's own.
    async fn sign(&self, key: &Value, data: &str) -> Result<Vec<u8>, Error>;

    /// Follows no redirect. Fails with `network_error`, or with `aborted`.
    async fn send(&self, request: &HttpRequest<'_>) -> Result<HttpReply, Error>;

    async fn sleep(&self, time: Millis) -> Result<(), Error>;

    /// The stored record, or null.
    async fn load(&self) -> Result<Value, Error>;

    async fn save(&self, record: Value) -> Result<(), Error>;

    async fn clear(&self) -> Result<(), Error>;

    /// Waits until no other caller or process has the store.
    async fn lock(&self) -> Result<(), Error>;

    async fn unlock(&self) -> Result<(), Error>;

    async fn notify(&self, notice: Notice<'_>) -> Result<(), Error>;

    /// Whether [`confirmation`](Self::confirmation) is on offer.
    fn can_confirm(&self) -> bool {
        false
    }

    /// Asks the person for the six digits that they were shown on approving from another network.
    async fn confirmation(&self, _was_wrong: bool) -> Result<String, Error> {
        Err(Error::new("invalid_config", "A Platform that has can_confirm needs confirmation too."))
    }
}
