//! The built-in look: the brand, the style sheet, the templates and the headers that lock a page down.

use askama::Template;
use base64::{Engine, engine::general_purpose::STANDARD};
use sha2::{Digest, Sha256};

use super::{CodeView, ConfirmView, ConsentView, OutcomeView, Page, language::Catalog};
use crate::{http::Response, settings::Brand};

/// The values that `layout.html` needs.
pub struct Theme {
    pub service_name: String,
    pub logo_url: Option<String>,
    pub security_notice: Option<String>,
    /// Inline, so that a page is one request wherever it is mounted.
    pub style: String,
    pub language: &'static str,
    catalog: Catalog,
    policy: String,
}

/// Where the forms of a page may lead.
#[derive(Clone, Copy, PartialEq)]
pub enum Forms {
    StayHere,
    /// Chromium applies `form-action` to every redirect after a POST, so a page cannot have it if one may lead to a
    /// client or to a host app's sign-in.
    MayLeave,
}

macro_rules! templates {
    ($($name:ident($view:ty) = $path:literal;)*) => {$(
        #[derive(Template)]
        #[template(path = $path, blocks = ["title"])]
        struct $name<'a> {
            theme: &'a Theme,
            view: &'a $view,
        }
    )*};
}

templates! {
    Code(CodeView) = "device/code.html";
    Confirm(ConfirmView) = "device/confirm.html";
    Digits(OutcomeView) = "device/digits.html";
    Consent(ConsentView) = "code/consent.html";
    Outcome(OutcomeView) = "outcome.html";
}

impl Theme {
    pub fn new(brand: &Brand) -> Self {
        let [r, g, b] = brand.primary_color;
        let on_brand = if luminance(brand.primary_color) > 0.179 { "#000" } else { "#fff" };
        // Browsers hash the style sheet after turning CRLF into LF.
        let sheet = include_str!("../../../../www/style.css").replace('\r', "");
        let style = format!(":root{{--brand:#{r:02x}{g:02x}{b:02x};--on-brand:{on_brand}}}{sheet}");
        let hash = STANDARD.encode(Sha256::digest(&style));
        let images = brand.logo.as_ref().map(|logo| format!(" {}", logo.source)).unwrap_or_default();
        Self {
            service_name: brand.service_name.clone(),
            logo_url: brand.logo.as_ref().map(|logo| logo.url.clone()),
            security_notice: brand.security_notice.clone(),
            policy: format!(
                "default-src 'none'; style-src 'sha256-{hash}'; img-src data:{images}; base-uri 'none'; frame-ancestors 'none'"
            ),
            style,
            language: "en",
            catalog: Catalog::default(),
        }
    }

    pub(super) fn speaking(self, language: &'static str, catalog: Catalog) -> Self {
        Self { language, catalog, ..self }
    }

    /// English text, in this theme's language.
    pub fn say(&self, text: impl AsRef<str>) -> String {
        self.catalog.say(text.as_ref()).into()
    }

    /// The same, with `value` in the place of its `{}`.
    pub fn fill(&self, text: &str, value: impl std::fmt::Display) -> String {
        self.catalog.say(text).replace("{}", &value.to_string())
    }

    pub fn draw(&self, page: &Page) -> Response {
        match page {
            Page::Code(view) => self.page(&Code { theme: self, view }, Forms::MayLeave),
            Page::Confirm(view) => self.page(&Confirm { theme: self, view }, Forms::MayLeave),
            Page::Consent(view) => self.page(&Consent { theme: self, view }, Forms::MayLeave),
            Page::Outcome(view) if view.confirmation_code.is_some() => {
                self.page(&Digits { theme: self, view }, Forms::StayHere)
            }
            Page::Outcome(view) => self.page(&Outcome { theme: self, view }, Forms::StayHere),
            Page::Account(view) => Response::html(view.built_in.0.clone(), view.built_in.1.clone()),
        }
    }

    pub fn page(&self, template: &impl Template, forms: Forms) -> Response {
        let form_action = if forms == Forms::StayHere { "; form-action 'self'" } else { "" };
        Response::html(template.render().unwrap_or_default(), format!("{}{form_action}", self.policy))
    }
}

/// WCAG's relative luminance. Above 0.179, black text has more contrast than white.
fn luminance(color: [u8; 3]) -> f32 {
    let [r, g, b] = color.map(|channel| match f32::from(channel) / 255.0 {
        dark @ ..0.04045 => dark / 12.92,
        light => ((light + 0.055) / 1.055).powf(2.4),
    });
    0.2126 * r + 0.7152 * g + 0.0722 * b
}
