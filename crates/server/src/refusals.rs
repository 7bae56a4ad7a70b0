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
    let client = clients::named_by(request).map(|id| format!(" to client {}", quoted(&id))).unwrap_or_default();
    let cause = failure.cause.as_deref().unwrap_or(&failure.description);
    server.runtime().warn(&format!("Refused {}{client}: {}. {cause}", request.path(), failure.code.as_str()));
}
