//! The reply that starts a device sign-in (RFC 8628 §3.2).

use serde::Serialize;

use crate::DeviceCode;

pub const DEVICE_GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";

/// In a server's metadata: it takes `can_confirm` and `device_name`.
#[doc(hidden)]
pub const CONFIRMATION_SUPPORTED: &str = "device_confirmation_supported";

#[derive(Serialize)]
pub struct DeviceAuthorization {
    pub device_code: DeviceCode,
    #[serde(flatten)]
    pub prompt: DevicePrompt,
    /// How many seconds a poll that sends `Prefer: wait` may be held.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_wait: Option<u32>,
}

/// What to show the person who is signing in.
#[derive(Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[cfg_attr(test, derive(ts_rs::TS), ts(optional_fields))]
pub struct DevicePrompt {
    pub user_code: String,
    pub verification_uri: String,
    /// The link with the code in it, for a click or a QR code.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub verification_uri_complete: Option<String>,
    /// Seconds until the code expires.
    pub expires_in: u32,
    /// Seconds between polls.
    pub interval: u32,
}
