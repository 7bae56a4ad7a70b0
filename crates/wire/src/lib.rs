//! What the client and the server say to each other. Serde only, no I/O.

mod device;
mod error;
mod metadata;
pub mod pkce;
mod scope;
mod secret;
pub mod text;
mod token;
#[cfg(test)]
mod typescript;
pub mod urls;
mod user_code;

#[doc(hidden)]
pub use device::CONFIRMATION_SUPPORTED;
pub use device::{DEVICE_GRANT, DeviceAuthorization, DevicePrompt};
pub use error::{ErrorCode, ErrorReply};
pub use metadata::Metadata;
pub use scope::Scope;
pub use secret::{AccessToken, AuthorizationCode, ClientSecret, DeviceCode, RefreshToken};
pub use token::TokenReply;
pub use user_code::UserCode;

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};

/// A time since the Unix epoch, or a duration, in milliseconds.
pub type Millis = u64;

/// The base64 that OAuth and JOSE use: URL-safe, with no padding.
pub fn base64url(bytes: &[u8]) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}

pub fn from_base64url(text: &str) -> Option<Vec<u8>> {
    URL_SAFE_NO_PAD.decode(text).ok()
}
