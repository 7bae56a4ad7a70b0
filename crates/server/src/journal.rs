//! The port that keeps audit events, so that they can be read again.

use async_trait::async_trait;

pub use crate::audit::Kept;
use crate::{Unavailable, audit::Event, follow_ups::Work};

#[async_trait(?Send)]
pub trait Journal {
    /// Takes an event that nothing will send again. It cannot fail or wait.
    fn note(&self, event: &Event);

    /// For the report of a stored change, which comes again until this succeeds.
    fn keep(&self, event: &Event) -> Work;

    /// An account's last few, newest first.
    async fn recent(&self, subject: &str) -> Result<Vec<Kept>, Unavailable>;
}
