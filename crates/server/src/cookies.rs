//! The cookies that the server sets: sealed, HttpOnly and SameSite.

pub use cookie::SameSite;
use cookie::time::Duration;
use postern_wire::Millis;

use crate::{
    Server,
    http::{Request, Response},
    secrets::Sealed,
};

/// A sealed value that travels as a cookie.
pub trait Cookie: Sealed {
    const NAME: &'static str;
}

/// Where a cookie is sent.
#[derive(Clone)]
pub struct Jar {
    pub name: String,
    pub path: String,
    pub domain: Option<String>,
    pub same_site: SameSite,
}

impl Jar {
    /// The prefix keeps a sibling domain from planting a cookie; Safari refuses it on plain http, even on loopback.
    /// `Lax`, because people arrive by a link from a terminal or another site and should be known there.
    pub fn new(server: &Server, name: &str, path: &str, domain: Option<&str>) -> Self {
        let prefix = match (path, domain) {
            _ if server.settings.issuer.is_loopback() => "",
            ("/", None) => "__Host-",
            _ => "__Secure-",
        };
        Self {
            name: format!("{prefix}{name}"),
            path: path.into(),
            domain: domain.map(Into::into),
            same_site: SameSite::Lax,
        }
    }

    pub fn get<C: Sealed>(&self, server: &Server, request: &Request) -> Option<C> {
        let header = request.header("cookie")?;
        pairs(&header).filter(|(name, _)| *name == self.name).find_map(|(_, value)| server.secrets.open(value))
    }

    /// An empty value with no lifetime clears the cookie.
    pub fn set(&self, server: &Server, response: Response, sealed: &str, lifetime: Millis) -> Response {
        let mut cookie = cookie::Cookie::build((&self.name, sealed))
            .path(&self.path)
            .http_only(true)
            .secure(!server.settings.issuer.is_loopback() || self.same_site == SameSite::None)
            .same_site(self.same_site)
            .max_age(Duration::seconds((lifetime / 1000).try_into().unwrap_or(i64::MAX)));
        if let Some(domain) = &self.domain {
            cookie = cookie.domain(domain);
        }
        response.with("set-cookie", cookie.to_string())
    }
}

impl Request {
    /// A `Cookie` header with only these cookies, as they were sent.
    pub fn cookies_named(&self, names: &[String]) -> String {
        let header = self.header("cookie").unwrap_or_default();
        let named = pairs(&header).filter(|(name, _)| names.iter().any(|wanted| wanted == name));
        named.map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join("; ")
    }
}

/// RFC 6265 §4.2.1. The `cookie` crate would read each as a `Set-Cookie`, and bring a parser of dates for that.
fn pairs(header: &str) -> impl Iterator<Item = (&str, &str)> {
    header.split(';').filter_map(|pair| pair.split_once('=')).map(|(name, value)| (name.trim(), value.trim()))
}

impl Server {
    pub fn cookie<C: Cookie>(&self, request: &Request) -> Option<C> {
        Jar::new(self, C::NAME, "/", None).get(self, request)
    }

    pub(crate) fn set_cookie<C: Cookie>(&self, response: Response, value: &C, lifetime: Millis) -> Response {
        Jar::new(self, C::NAME, "/", None).set(self, response, &self.secrets.seal(value), lifetime)
    }
}
