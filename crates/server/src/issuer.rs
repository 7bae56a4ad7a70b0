//! The port that says which token an approval buys.

use std::rc::Rc;

use async_trait::async_trait;
use postern_wire::{Scope, TokenReply};
use serde_json::{Map, Value};

use crate::{Failure, Server, Unavailable, client::Client, gate::Entitled, tokens::grants::Terms};

/// An approval that has been consumed. It has passed the gate, so its scope and claims are today's.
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
    /// The thumbprint of the DPoP key that the client has just proved.
    pub dpop_key: Option<String>,
    pub(crate) client: Rc<Client>,
    pub(crate) nonce: Option<String>,
    entitled: Entitled,
}

impl Approval {
    pub(crate) fn new(entitled: Entitled, pending_id: &str, client: Rc<Client>, nonce: Option<String>) -> Self {
        let Terms { client_id, scope, resource, claims, granted_at, place, dpop_key, .. } = entitled.terms().clone();
        let (pending_id, subject, approved_at) = (pending_id.into(), entitled.subject().into(), granted_at);
        Self {
            pending_id,
            subject,
            client_id,
            scope,
            resource,
            claims,
            approved_at,
            place,
            dpop_key,
            client,
            nonce,
            entitled,
        }
    }

    pub(crate) fn into_entitled(self) -> Entitled {
        self.entitled.amended(|subject, terms| {
            (*subject, terms.client_id, terms.scope, terms.resource) =
                (self.subject, self.client_id, self.scope, self.resource);
            (terms.claims, terms.granted_at, terms.place, terms.dpop_key) =
                (self.claims, self.approved_at, self.place, self.dpop_key);
        })
    }
}

#[async_trait(?Send)]
pub trait Issuer {
    /// After an [`Unavailable`] the approval is offered again, so it must leave no usable token behind. Any other
    /// failure is final.
    async fn issue(&self, server: &Server, approval: Approval) -> Result<TokenReply, Failure>;

    /// Whether it issues the server's own tokens, which are refreshed and introspected here.
    #[doc(hidden)]
    fn is_built_in(&self) -> bool {
        false
    }

    /// Ends what an approval bought, or is about to buy, because its code was replayed.
    async fn withdraw(&self, _server: &Server, _subject: &str, _pending_id: &str) -> Result<(), Unavailable> {
        Ok(())
    }
}

pub(crate) fn ended_since() -> Failure {
    Failure::invalid_grant("The account has ended its sign-ins since this one was approved. Sign in again.")
}
