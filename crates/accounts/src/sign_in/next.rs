//! Where a person goes after signing in, and who is waiting there.

use postern_wire::Millis;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Next {
    /// A path on this server, or a URL of a trusted origin, and never a way to another.
    path: String,
    pub(crate) app: Option<App>,
    /// It takes a sign-in of its own, so a session from another tab will not do.
    pub(crate) is_step_up: bool,
}

/// A client whose request is waiting.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct App {
    pub(crate) id: String,
    pub(crate) name: String,
    /// Whether it chose its own name.
    pub(crate) is_unverified: bool,
    /// The mark of the only browser in which the request can go on, if it is tied to one.
    pub(crate) browser: Option<String>,
    pub(crate) expires_at: Millis,
}

impl Next {
    pub(crate) fn at(path: &str) -> Option<Self> {
        is_local(path).then(|| Self { path: path.into(), app: None, is_step_up: false })
    }

    /// An app that uses the session may have the person sent back to it.
    pub(crate) fn at_one_of(origins: &[String], url: &str) -> Option<Self> {
        let is_trusted =
            origins.iter().any(|origin| url.strip_prefix(origin).is_some_and(|path| path.is_empty() || is_local(path)));
        is_trusted.then(|| Self { path: url.into(), app: None, is_step_up: false })
    }

    pub(crate) fn account(base_path: &str) -> Self {
        Self { path: format!("{base_path}/account"), app: None, is_step_up: false }
    }

    pub(crate) fn path(&self) -> &str {
        &self.path
    }
}

/// Browsers read `//host` and `/\host` as another site, and drop tabs and line breaks before they look.
fn is_local(path: &str) -> bool {
    let is_plain = path.len() <= 1024 && path.bytes().all(|b| b.is_ascii_graphic() && b != b'\\' && b != b'"');
    is_plain && path.starts_with('/') && !path.split('?').next().is_some_and(|path| path.contains("//"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_path_is_local() {
        assert!(is_local("/device?user_code=BCDF-GHJK&from=https://a.example"));
        for path in ["//a.example", "/\\a.example", "/\t/a.example", "/.//a.example", "https://a.example", "device"] {
            assert!(!is_local(path), "{path:?}");
        }
    }
}
