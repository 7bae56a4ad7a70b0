//! What a flow needs from outside: the clock, randomness, the network, the store and the program's callbacks.

use std::time::UNIX_EPOCH;

use postern_wire::{Millis, text::trimmed};
use serde_json::Value;

use crate::{HttpRequest, Notice, failure::Failure, fields::whole_part, stored::Stored};

/// A reply's status, and the headers that the client acts on.
#[non_exhaustive]
pub struct Head {
    pub(crate) status: u16,
    pub(crate) retry_after: Millis,
    /// The sender's clock, in seconds since the epoch.
    pub(crate) date: Option<u64>,
    pub(crate) dpop_nonce: Option<String>,
    /// `WWW-Authenticate`.
    pub(crate) challenge: Option<String>,
}

impl Head {
    /// `header` is asked for names in lower case.
    pub fn read(status: u16, header: impl Fn(&str) -> Option<String>) -> Self {
        let date = |text: &str| Some(httpdate::parse_http_date(text).ok()?.duration_since(UNIX_EPOCH).ok()?.as_secs());
        Self::read_with(status, header, date)
    }

    /// For a platform that can turn an HTTP date into seconds since the epoch, and so need not download a parser.
    pub fn read_with(status: u16, header: impl Fn(&str) -> Option<String>, date: fn(&str) -> Option<u64>) -> Self {
        let text = |name| header(name).map(|text| trimmed(&text).to_owned()).filter(|text| !text.is_empty());
        let seconds = text("retry-after").and_then(|text| whole_part(&text));
        Self {
            status,
            retry_after: seconds.unwrap_or_default().saturating_mul(1000),
            date: text("date").and_then(|text| date(&text)),
            dpop_nonce: text("dpop-nonce"),
            challenge: text("www-authenticate"),
        }
    }
}

#[non_exhaustive]
pub struct Response {
    pub(crate) head: Head,
    pub(crate) body: Option<String>,
}

impl Response {
    /// In bytes.
    pub const LONGEST_BODY: usize = 1024 * 1024;

    /// `body` is `None` if it was too long.
    pub fn new(head: Head, body: Option<String>) -> Self {
        Self { head, body }
    }
}

#[allow(async_fn_in_trait, reason = "clients run on one thread")]
pub trait Ports {
    /// The wall clock, which unlike a timer runs on while a laptop sleeps.
    fn now(&self) -> Millis;

    async fn random(&self) -> Result<[u8; 32], Failure>;

    /// Signs with ES256. A `key` (a JWK) with no private part is the program's own.
    async fn sign(&self, key: &Value, data: &str) -> Result<Vec<u8>, Failure>;

    /// Follows no redirect. Fails with `network_error`, or with `aborted`.
    async fn send(&self, request: &HttpRequest<'_>) -> Result<Response, Failure>;

    /// Fails if the caller gives up, except under the lock: that pause is within a refresh, which is seen through.
    async fn sleep(&self, time: Millis) -> Result<(), Failure>;

    async fn load(&self) -> Result<Option<Stored>, Failure>;

    async fn save(&self, record: &Stored) -> Result<(), Failure>;

    /// Fails if a record could not be saved now. Under the lock, the room for one is kept until the next save.
    async fn reserve(&self) -> Result<(), Failure> {
        Ok(())
    }

    /// Saves a record whose forerunner is spent. If the store fails, the port may hold it and save it later.
    async fn save_successor(&self, record: &Stored) -> Result<(), Failure> {
        self.save(record).await
    }

    async fn clear(&self) -> Result<(), Failure>;

    /// What is kept beside the record, or null.
    async fn load_notes(&self) -> Result<Value, Failure> {
        Ok(Value::Null)
    }

    async fn save_notes(&self, _notes: &Value) -> Result<(), Failure> {
        Ok(())
    }

    /// Waits until no other caller or process has the store.
    async fn lock(&self) -> Result<(), Failure>;

    async fn unlock(&self) -> Result<(), Failure>;

    async fn notify(&self, notice: Notice<'_>) -> Result<(), Failure>;

    /// Whether there is a way to ask the person for the digits of a far approval.
    fn can_confirm(&self) -> bool;

    async fn confirmation(&self, was_wrong: bool) -> Result<String, Failure>;

    /// A JWT in which the workload's platform says who it is.
    async fn assertion(&self, _audience: &str) -> Result<String, Failure> {
        Ok(String::new())
    }

    /// Signs with the client's own key, as the option `clientKey` describes it.
    async fn sign_as_client(&self, _data: &str) -> Result<Vec<u8>, Failure> {
        Ok(Vec::new())
    }
}

/// What only a new sign-in needs.
#[allow(async_fn_in_trait, reason = "clients run on one thread")]
pub trait KeyMaker {
    /// A private P-256 key for DPoP, as a JWK.
    async fn new_key(&self) -> Result<Value, Failure>;
}

pub(crate) async fn locked<T>(
    ports: &impl Ports,
    work: impl Future<Output = Result<T, Failure>>,
) -> Result<T, Failure> {
    ports.lock().await?;
    let outcome = work.await;
    ports.unlock().await?;
    outcome
}
