//! The terms that a person is asked to accept: those of `TERMS`, or a list of their own from the host.

use postern_server::settings::{Problem, Table};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

/// What is asked travels in the sign-in's cookie. A longer list takes several pages.
const MOST_BYTES: usize = 900;

#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Map<String, Value>")]
pub(crate) struct Terms {
    pub(crate) id: String,
    pub(crate) version: String,
    pub(crate) title: String,
    pub(crate) url: String,
    pub(crate) required: bool,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Listed {
    /// The id of one of `TERMS`.
    Named(String),
    Own(Terms),
}

impl Terms {
    pub(crate) fn read(table: &Table) -> Result<Self, Problem> {
        Ok(Self {
            id: table.get("id").required_text("terms")?.into(),
            version: table.get("version").required_text("2026-01")?.into(),
            title: table.get("title").required_text("Terms of service")?.into(),
            url: table.get("url").secure_url("https://example.com/terms")?.into(),
            required: table.get("required").flag(true)?,
        })
    }
}

/// A host's are held to the rules of the setting.
impl TryFrom<Map<String, Value>> for Terms {
    type Error = Problem;

    fn try_from(entries: Map<String, Value>) -> Result<Self, Problem> {
        Self::read(&Table::root(&entries))
    }
}

impl Listed {
    pub(crate) fn among<'a>(&'a self, settings: &'a [Terms]) -> Option<&'a Terms> {
        match self {
            Self::Named(id) => settings.iter().find(|terms| terms.id == *id),
            Self::Own(terms) => Some(terms),
        }
    }

    /// Why a host may not list it.
    pub(crate) fn problem(&self, settings: &[Terms]) -> Option<String> {
        match self {
            Self::Named(id) if self.among(settings).is_none() => Some(format!("{id:?} is not in TERMS")),
            Self::Own(terms) if self.bytes() > MOST_BYTES => Some(format!("{:?} is over {MOST_BYTES} bytes", terms.id)),
            _ => None,
        }
    }

    fn bytes(&self) -> usize {
        json!(self).to_string().len()
    }
}

/// Those that `is_owed` picks, as far as they fit on one page.
pub(crate) fn owed(settings: &[Terms], own: Option<&[Listed]>, is_owed: impl Fn(&Terms) -> bool) -> Vec<Listed> {
    let by_default = || settings.iter().map(|terms| Listed::Named(terms.id.clone())).collect();
    let (mut all, mut bytes): (Vec<Listed>, _) = (own.map_or_else(by_default, Into::into), 0);
    all.retain(|listed| listed.among(settings).is_some_and(&is_owed));
    all.retain(|listed| {
        let is_first = bytes == 0;
        bytes += listed.bytes();
        is_first || bytes <= MOST_BYTES
    });
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    fn own(id: usize, url: &str) -> Result<Listed, serde_json::Error> {
        serde_json::from_value(json!({ "id": format!("t{id}"), "version": "1", "title": "T".repeat(200), "url": url }))
    }

    #[test]
    fn a_long_list_is_asked_a_page_at_a_time() {
        let all: Vec<_> = (0..5).map(|id| own(id, "https://a.example").unwrap()).collect();
        assert_eq!(owed(&[], Some(&all), |_| true).len(), 3);
        assert_eq!(owed(&[], Some(&all), |terms| terms.id.as_str() > "t2").len(), 2);
    }

    #[test]
    fn a_hosts_terms_need_a_secure_url_or_an_id_that_is_listed() {
        assert!(own(0, "javascript:alert(1)").is_err());
        assert!(Listed::Named("gone".into()).problem(&[]).is_some());
    }
}
