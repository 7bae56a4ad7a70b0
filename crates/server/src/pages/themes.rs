//! The theme of each language, and the choice among them.

use super::{
    Theme,
    language::{CATALOGS, Catalog},
};
use crate::settings::Brand;

pub(crate) struct Themes {
    english: Theme,
    others: Vec<Theme>,
}

impl Themes {
    pub(crate) fn new(brand: &Brand) -> Self {
        let translated = |(language, json)| {
            Theme::new(brand).speaking(language, Catalog(serde_json::from_str(json).unwrap_or_default()))
        };
        Self { english: Theme::new(brand), others: CATALOGS.map(translated).into() }
    }

    /// RFC 9110 §12.5.4.
    pub(super) fn best(&self, accept_language: &str) -> &Theme {
        let offered = accept_language.split(',').filter_map(|range| {
            let (tag, weight) = range.split_once(';').unwrap_or((range, "q=1"));
            let language = tag.trim().split('-').next()?;
            let theme =
                self.others.iter().chain([&self.english]).find(|it| it.language.eq_ignore_ascii_case(language))?;
            Some((weight.split_once('=')?.1.trim().parse::<f32>().ok()?, theme))
        });
        offered.fold((0.0, &self.english), |best, next| if next.0 > best.0 { next } else { best }).1
    }
}
