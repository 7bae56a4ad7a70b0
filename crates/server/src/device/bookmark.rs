//! Keeps the way back in the browser that leaves, for a host that can carry only the `pendingId`, as through a checkout.
//!
//! No store can find a record by its id alone, and the id is no secret: it is in logs and in other people's systems.

use serde::{Deserialize, Serialize};

use crate::{
    Route, Server,
    http::{Jar, Request, Response},
    identity::Resume,
    secrets::{Sealed, digest},
};

#[derive(Serialize, Deserialize)]
struct Bookmark {
    pending_id: String,
    path: String,
}

impl Sealed for Bookmark {
    const PREFIX: &'static str = "pst_bm_";
}

/// One for each request, so that tabs do not displace each other, and sent to the code page alone.
fn jar(server: &Server, pending_id: &str) -> Jar {
    let name = format!("postern_continue_{:.8}", digest(pending_id.as_bytes()));
    Jar::new(server, &name, &server.settings.issuer.path_of(Route::DevicePage), None)
}

impl Server {
    /// Lets the browser that is given `response` come back by `?continue=`, for as long as the request waits.
    #[doc(hidden)]
    pub fn with_bookmark(&self, resume: &Resume, response: Response) -> Response {
        let sealed = self.secrets.seal(&Bookmark { pending_id: resume.pending_id.into(), path: resume.path.into() });
        jar(self, resume.pending_id).set(self, response, &sealed, resume.expires_at.saturating_sub(self.now()))
    }
}

/// The path that takes the request up again, if this browser left it.
pub(super) fn path(server: &Server, request: &Request, pending_id: &str) -> Option<String> {
    let bookmark: Bookmark = jar(server, pending_id).get(server, request)?;
    (bookmark.pending_id == pending_id).then_some(bookmark.path)
}
