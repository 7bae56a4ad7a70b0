//! Tells the operator why a client was refused, since most programs hide the reply.

use postern_wire::ErrorCode;

use crate::{Failure, Server, clients, failure::quoted, http::Request};

/// These are turns of the protocol, and nothing to mend.
const EXPECTED: [ErrorCode; 5] = [
    ErrorCode::AuthorizationPending,
    ErrorCode::SlowDown,
    ErrorCode::UseDpopNonce,
    ErrorCode::LoginRequired,
    ErrorCode::AccessDenied,
];

pub(crate) fn log(server: &Server, request: &Request, failure: &Failure) {
    if EXPECTED.contains(&failure.code) {
        return;
    }
    // Any other id may be a secret that was put in the wrong place.
    let client = match clients::named_by(request) {
        Some(id) if server.settings.clients.contains_key(&id) || server.managed.has(&id) => {
            format!(" to client {}", quoted(&id))
        }
        Some(_) => " to a client that is not in CLIENTS".into(),
        None => String::new(),
    };
    let cause = failure.cause.as_deref().unwrap_or(&failure.description);
    server.runtime().warn(&format!("Refused {}{client}: {}. {cause}", request.path(), failure.code.as_str()));
}
