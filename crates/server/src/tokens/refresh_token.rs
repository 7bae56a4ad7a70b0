//! The refresh token, which names its grant and its generation.

use serde::{Deserialize, Serialize};

use super::grants::{Grant, GrantRef};
use crate::secrets::{Random, Sealed};

#[derive(Serialize, Deserialize)]
pub(crate) struct SealedRefreshToken {
    subject: String,
    grant_id: String,
    pub(crate) generation: u32,
    pub(crate) proof: Random,
}

impl Sealed for SealedRefreshToken {
    const PREFIX: &'static str = "pst_rt_";
}

impl SealedRefreshToken {
    pub(crate) fn current(at: &GrantRef, grant: &Grant) -> Self {
        let generation = grant.generation;
        Self { subject: at.subject.clone(), grant_id: at.id.clone(), generation, proof: grant.proof(generation) }
    }

    pub(crate) fn grant(&self) -> GrantRef {
        GrantRef { subject: self.subject.clone(), id: self.grant_id.clone() }
    }
}
