//! The link that is mailed with a code.

use postern_server::{Failure, http::with_query, secrets::Sealed};
use serde::{Deserialize, Serialize};

use crate::{
    sign_in::{Next, Sent, earlier},
    visit::Visit,
};

/// It works in any browser.
#[derive(Serialize, Deserialize)]
pub(super) struct Link {
    pub(super) sent: Sent,
    pub(super) code: String,
    pub(super) next: Next,
}

impl Sealed for Link {
    const PREFIX: &'static str = "pst_mk_";
}

impl Link {
    pub(super) fn url(&self, visit: &Visit) -> String {
        with_query(&visit.url("/auth/login/link"), &[("token", &visit.server.secrets.seal(self))])
    }

    pub(super) fn read(visit: &Visit) -> Result<Self, Failure> {
        let (secrets, token) = (&visit.server.secrets, visit.params.required("token")?);
        let from_earlier =
            || secrets.open::<earlier::Link>(token)?.into_parts().map(|(sent, code, next)| Self { sent, code, next });
        let broken = || Failure::invalid_grant("This link is not complete. Copy all of it from the message.");
        secrets.open(token).or_else(from_earlier).ok_or_else(broken)
    }
}
