//! HTTP, as far as the endpoints need it.

mod outbound;
mod params;
mod request;
mod response;

pub use crate::cookies::{Cookie, Jar, SameSite};
pub use outbound::{Incoming, Outbound, Outgoing};
pub use params::Params;
pub(crate) use params::form_decoded;
pub use request::{Envelope, MAX_BODY, Request};
pub use response::Response;

/// Adds parameters to a URL or a path, which may have a query already.
pub fn with_query(base: &str, pairs: &[(&str, &str)]) -> String {
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
    format!("{base}{}{query}", if base.contains('?') { '&' } else { '?' })
}
