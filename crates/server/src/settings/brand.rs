//! How the pages and mail present the service.

use url::Url;

use super::{Problem, Setting, Table};

pub struct Brand {
    pub service_name: String,
    pub(crate) logo: Option<Logo>,
    pub(crate) primary_color: [u8; 3],
    pub(crate) security_notice: Option<String>,
}

pub(crate) struct Logo {
    pub(crate) url: String,
    /// Where it comes from, as a Content Security Policy names that.
    pub(crate) source: String,
}

impl Brand {
    pub fn read(table: &Table) -> Result<Self, Problem> {
        Ok(Self {
            service_name: postern_wire::text::printable(table.get("service_name").text()?.unwrap_or("Postern"), 100),
            logo: read_logo(&table.get("logo_url"))?,
            primary_color: read_color(&table.get("primary_color"))?,
            security_notice: table.get("security_notice").text()?.map(Into::into),
        })
    }
}

/// A whole URL, or a path on the page's own origin.
fn read_logo(setting: &Setting) -> Result<Option<Logo>, Problem> {
    let Some(text) = setting.text()? else { return Ok(None) };
    if Url::parse(text).is_ok() {
        let url = setting.secure_url("https://example.com/logo.svg")?;
        return Ok(Some(Logo { source: url.origin().ascii_serialization(), url: url.into() }));
    }
    let wrong = || setting.problem(format!("\"{text}\" must be an https URL, or a path like \"/logo.svg\""));
    Ok(Some(Logo { url: own_path(text).ok_or_else(wrong)?, source: "'self'".into() }))
}

/// The path as a browser reads it, unless that leads to another host, as `//host` and `/\host` do.
fn own_path(text: &str) -> Option<String> {
    const PAGE: &str = "https://page.invalid";
    let url = Url::parse(PAGE).ok()?.join(text).ok()?;
    let path = url.as_str().strip_prefix(PAGE)?;
    (text.starts_with('/') && path.starts_with('/') && !path.starts_with("//")).then(|| path.into())
}

fn read_color(setting: &Setting) -> Result<[u8; 3], Problem> {
    let text = setting.text()?.unwrap_or("#3f4fd8");
    let digits: Option<Vec<u8>> = text.trim_start_matches('#').chars().map(|c| Some(c.to_digit(16)? as u8)).collect();
    match digits.as_deref() {
        Some(&[r, g, b]) => Ok([r * 17, g * 17, b * 17]),
        Some(&[r, r2, g, g2, b, b2]) => Ok([r * 16 + r2, g * 16 + g2, b * 16 + b2]),
        _ => Err(setting.problem(format!("\"{text}\" must be a hex colour like \"#3f4fd8\""))),
    }
}
