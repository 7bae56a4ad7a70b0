//! The authorization code grant with PKCE (RFC 6749 §4.1, RFC 7636, RFC 8252).

mod authorize;
mod consent;
mod exchange;
mod protection;
mod recent;
mod redirect;
mod sealed;

pub(crate) use authorize::authorize;
pub(crate) use consent::decide;
pub(crate) use exchange::exchange;
