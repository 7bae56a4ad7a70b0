//! The one script of the pages, which is for passkeys. It is inline, and allowed by its hash on the pages that have it.

use postern_server::{http::Response, secrets::digest};
use postern_wire::from_base64url;

/// Browsers hash a script after turning CRLF into LF.
pub(super) fn source() -> String {
    include_str!("../../../../www/passkeys.js").replace('\r', "")
}

pub(super) fn allowed_in(mut page: Response) -> Response {
    let hash = data_encoding::BASE64.encode(&from_base64url(&digest(source().as_bytes())).unwrap_or_default());
    for (_, policy) in page.headers.iter_mut().filter(|(name, _)| name == "content-security-policy") {
        *policy = format!("{policy}; script-src 'sha256-{hash}'; connect-src 'self'").into();
    }
    page
}
