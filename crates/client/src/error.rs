//! The error of `Client` and `Platform`.

/// It holds no secret.
#[derive(Debug)]
pub struct Error {
    /// The server's OAuth code, or one of the client's own.
    pub code: String,
    pub message: String,
    /// The HTTP status, if a reply was the cause.
    pub status: Option<u16>,
}

impl Error {
    pub fn new(code: &str, message: impl Into<String>) -> Self {
        Self { code: code.into(), message: message.into(), status: None }
    }
}
