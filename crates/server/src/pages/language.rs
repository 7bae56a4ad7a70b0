//! The languages. Text is written in English, and each file of `www/locales` maps it to another language.

use std::{borrow::Cow, collections::BTreeMap};

pub(super) const CATALOGS: [(&str, &str); 1] = [("fr", include_str!("../../../../www/locales/fr.json"))];

#[derive(Default)]
pub(super) struct Catalog(pub(super) BTreeMap<String, String>);

impl Catalog {
    /// An entry may have one `{}`, for a name or a number. Text of several sentences is taken a sentence at a time,
    /// and what has no entry stays in English.
    pub(super) fn say<'a>(&'a self, text: &'a str) -> Cow<'a, str> {
        if self.0.is_empty() {
            return text.into();
        }
        if let Some(exact) = self.0.get(text) {
            return exact.into();
        }
        if let Some((first, rest)) = text.split_once(". ") {
            return format!("{} {}", self.say(&format!("{first}.")), self.say(rest)).into();
        }
        let filled = self.0.iter().find_map(|(english, own)| {
            let (before, after) = english.split_once("{}")?;
            Some(own.replace("{}", text.strip_prefix(before)?.strip_suffix(after)?))
        });
        filled.map_or(text.into(), Into::into)
    }
}
