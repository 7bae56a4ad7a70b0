//! The audiences that tokens may have today.

use serde::{Deserialize, Serialize};
use url::Url;

/// A refresh takes them to its grant's object.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Audiences {
    pub(super) issuer: String,
    /// `RESOURCES`, as written.
    pub(super) listed: Vec<String>,
}

impl Audiences {
    /// Writing a resource another way does not take it out.
    pub(crate) fn has(&self, resource: &str) -> bool {
        let all = || self.listed.iter().chain([&self.issuer]);
        all().any(|own| own == resource)
            || Url::parse(resource).is_ok_and(|url| all().any(|own| Url::parse(own).is_ok_and(|own| own == url)))
    }

    pub(crate) fn lists_none(&self) -> bool {
        self.listed.is_empty()
    }
}
