//! The request that a browser was last asked to confirm. It rides in a cookie, so that the answer need not find it and
//! pass the limit on guesses again. It decides nothing: the store still checks the state and the viewer.
//!
//! A cookie reaches a host's own page and a JSON caller as well. An earlier tab, or a caller without it, goes the long way.

use postern_wire::UserCode;
use serde::{Deserialize, Serialize};

use super::codes::hash_of;
use crate::{
    Route, Server,
    http::{Jar, Request, Response},
    pending::Record,
    secrets::Sealed,
};

/// In characters. A request with long parameters is not kept, as the browser's other cookies need the room.
const LONGEST: usize = 1500;

#[derive(Serialize, Deserialize)]
struct Shown {
    subject: String,
    encrypted_record: String,
}

impl Sealed for Shown {
    const PREFIX: &'static str = "pst_sh_";
}

fn jar(server: &Server) -> Jar {
    Jar::new(server, "postern_shown", &server.settings.issuer.path_of(Route::DevicePage), None)
}

pub(super) fn keep(server: &Server, response: Response, record: &Record, subject: &str) -> Response {
    let json = serde_json::to_vec(record).unwrap_or_default();
    let encrypted_record = server.secrets.current().encrypt(server.runtime().random(), &json).unwrap_or_default();
    let sealed = server.secrets.seal(&Shown { subject: subject.into(), encrypted_record });
    if sealed.len() > LONGEST {
        return response;
    }
    jar(server).set(server, response, &sealed, record.handle.expires_at.saturating_sub(server.now()))
}

/// The record as it was then, if it was shown to this account under this code.
pub(super) fn recall(server: &Server, request: &Request, subject: &str, typed: &str) -> Option<(UserCode, Record)> {
    let (shown, keys) = (jar(server).get::<Shown>(server, request)?, server.secrets.current());
    let record: Record = serde_json::from_slice(&keys.decrypt(&shown.encrypted_record)?).ok()?;
    let code = UserCode::parse(typed).filter(|code| record.user_code == Some(hash_of(code, keys)))?;
    (shown.subject == subject && server.now() < record.handle.expires_at).then_some((code, record))
}
