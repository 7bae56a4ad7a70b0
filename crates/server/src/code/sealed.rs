//! The values that the code flow hands out.

use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    Server,
    pending::Handle,
    secrets::{Keys, Random, Sealed},
};

/// Names a request in the consent page's link and form. It is worth nothing without the browser's cookie.
#[derive(Serialize, Deserialize)]
pub(super) struct RequestId {
    pub(super) shard: u16,
    pub(super) expires_at: Millis,
    pub(super) id: String,
}

impl Sealed for RequestId {
    const PREFIX: &'static str = "pst_rq_";
}

impl From<Handle> for RequestId {
    fn from(Handle { shard, expires_at, id }: Handle) -> Self {
        Self { shard, expires_at, id }
    }
}

impl From<RequestId> for Handle {
    fn from(RequestId { shard, expires_at, id }: RequestId) -> Self {
        Self { shard, expires_at, id }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Code {
    pub(super) request: RequestId,
    pub(super) expires_at: Millis,
    pub(super) secret: Random,
}

impl Sealed for Code {
    const PREFIX: &'static str = "pst_ac_";
}

impl Code {
    /// It is derived and not drawn, so that Approve can be answered twice without the code being stored.
    pub(super) fn of(server: &Server, handle: &Handle, subject: &str, approved_at: Millis) -> Self {
        let secret = server
            .secrets
            .current()
            .derive_bytes("code secret", format!("{} {approved_at} {subject}", handle.id).as_bytes());
        Self { request: handle.clone().into(), expires_at: approved_at + server.settings.lifetimes.auth_code, secret }
    }

    pub(super) fn hash(&self, keys: &Keys) -> String {
        keys.hash("authorization code", &self.secret)
    }
}
