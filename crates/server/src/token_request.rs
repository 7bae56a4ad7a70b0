//! A request to the token endpoint, as each grant is given it.

use std::rc::Rc;

use postern_wire::ErrorCode;

use crate::{
    Failure, Server,
    client::Client,
    dpop,
    http::{Params, Request},
    pending::Record,
};

/// A request from a client that has proved who it is, as far as it can.
pub(crate) struct TokenRequest<'a> {
    pub(crate) http: &'a Request,
    pub(crate) params: &'a Params,
    pub(crate) client: &'a Rc<Client>,
    pub(crate) proof: Option<dpop::Proof>,
}

impl TokenRequest<'_> {
    /// The thumbprint of the DPoP key that it has proved.
    pub(crate) fn dpop_key(&self) -> Option<String> {
        self.proof.as_ref().map(|proof| proof.key.clone())
    }

    /// Each grant calls this before it issues anything.
    pub(crate) async fn spend_proof(&self, server: &Server, spender: &str) -> Result<(), Failure> {
        match &self.proof {
            Some(proof) => proof.spend(server, self.http, spender).await,
            None if self.client.requires_dpop => Err(Failure::new(
                ErrorCode::InvalidDpopProof,
                "This client has dpop_bound_access_tokens, so it must send a DPoP proof.",
            )),
            None => Ok(()),
        }
    }

    pub(crate) fn require_key(&self, record: &Record) -> Result<(), Failure> {
        if record.asked.dpop_key.is_none() || record.asked.dpop_key == self.dpop_key() {
            Ok(())
        } else {
            Err(dpop::other_key())
        }
    }
}
