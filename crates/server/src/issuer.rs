//! The port that says which token an approval buys.

use std::rc::Rc;

use async_trait::async_trait;
use postern_wire::{Scope, TokenReply};
use serde_json::{Map, Value};

use crate::{Failure, Server, Unavailable};

/// An approval that has been consumed. Only [`redeem`] makes one.
#[non_exhaustive]
pub struct Approval {
    /// The same every time that this approval is offered, so it serves as an idempotency key.
    pub pending_id: String,
    pub subject: String,
    pub client_id: String,
    pub scope: Scope,
    pub resource: String,
    pub claims: Map<String, Value>,
    pub approved_at: postern_wire::Millis,
    /// Roughly where the request began.
    pub place: Option<String>,
    pub(crate) client: Rc<crate::clients::Client>,
    pub(crate) nonce: Option<String>,
    pub(crate) dpop_key: Option<String>,
}

#[async_trait(?Send)]
pub trait Issuer {
    /// After an [`Unavailable`] the approval is offered again, so it must leave no usable token behind. Any other
    /// failure is final.
    async fn issue(&self, server: &Server, approval: Approval) -> Result<TokenReply, Failure>;

    /// Ends what an approval bought, or is about to buy, because its code was replayed.
    async fn withdraw(&self, _server: &Server, _subject: &str, _pending_id: &str) -> Result<(), Unavailable> {
        Ok(())
    }
}

pub(crate) fn ended_since() -> Failure {
    Failure::invalid_grant("The account has ended its sign-ins since this one was approved. Sign in again.")
}
