//! A request, and what can be learnt of its sender.

use std::net::{IpAddr, Ipv6Addr};

use postern_wire::{ErrorCode, text::printable, urls};
use url::Url;

use super::Params;
use crate::{Failure, settings::Settings};

/// Adapters stop reading a body at this many bytes.
pub const MAX_BODY: usize = 64 * 1024;

/// What Cloudflare gives as the address of every caller that is a Worker.
const ANY_WORKER: Ipv6Addr = Ipv6Addr::new(0x2a06, 0x98c0, 0x3600, 0, 0, 0, 0, 0x103);

/// The parts of a request that are fetched only when asked for, as each costs a call into JavaScript.
pub trait Envelope: std::any::Any {
    /// `name` is in lower case.
    fn header(&self, name: &str) -> Option<String>;

    /// The caller's IP address, from a source that the caller cannot choose. A Worker has none, and is `zone <name>`.
    fn address(&self) -> Option<String>;

    /// Whether that address is known to be the caller's own. A socket's may be a proxy's, which everybody shares, so by
    /// default no device counts as near the person who approves it.
    fn vouches_for_address(&self) -> bool {
        false
    }

    /// Roughly where the caller is, such as "Lyon, FR".
    fn place(&self) -> Option<String> {
        None
    }

    /// The same as latitude and longitude.
    fn position(&self) -> Option<(f64, f64)> {
        None
    }
}

pub struct Request {
    pub method: String,
    /// The whole URL.
    pub url: String,
    /// `None` when the body was longer than [`MAX_BODY`].
    pub body: Option<Vec<u8>>,
    pub envelope: Box<dyn Envelope>,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<String> {
        self.envelope.header(name)
    }

    pub fn path(&self) -> &str {
        let url = self.url.split_once('?').map_or(self.url.as_str(), |(before, _)| before);
        let after_scheme = url.split_once("://").map_or(url, |(_, rest)| rest);
        after_scheme.find('/').and_then(|start| after_scheme.get(start..)).unwrap_or("/")
    }

    pub fn query(&self) -> Result<Params, Failure> {
        Params::from_form(self.url.split_once('?').map_or("", |(_, query)| query))
    }

    /// The parameters in the body, which may be a form or JSON.
    pub fn params(&self) -> Result<Params, Failure> {
        let too_large = || Failure::invalid_request("The request body is over 64 KB.").with_status(413);
        let body = self.body.as_deref().ok_or_else(too_large)?;
        let body =
            str::from_utf8(body).map_err(|_| Failure::invalid_request("The request body is not valid UTF-8."))?;
        Params::from_body(&self.media_type(), body)
    }

    fn media_type(&self) -> String {
        let header = self.header("content-type").unwrap_or_default();
        header.split(';').next().unwrap_or_default().trim().to_ascii_lowercase()
    }

    /// The credentials in the `Authorization` header, if it is of this scheme.
    pub fn authorization(&self, scheme: &str) -> Option<String> {
        let header = self.header("authorization")?;
        let (named, credentials) = header.trim().split_once(' ')?;
        named.eq_ignore_ascii_case(scheme).then(|| credentials.trim().into())
    }

    /// Whether a page route should answer in JSON.
    pub fn wants_json(&self) -> bool {
        let accept = self.header("accept").unwrap_or_default().to_ascii_lowercase();
        !accept.contains("text/html")
            && (accept.contains("application/json") || self.media_type() == "application/json")
    }

    pub fn require_method(&self, allowed: &[&str]) -> Result<(), Failure> {
        if allowed.contains(&self.method.as_str()) {
            return Ok(());
        }
        let failure = Failure::invalid_request(format!("Use {} for this address.", allowed.join(" or ")));
        Err(failure.with_status(405).with_header("allow", allowed.join(", ")))
    }

    /// Refuses a POST that does not prove that one of our own pages sent it.
    pub fn require_same_origin(&self, settings: &Settings) -> Result<(), Failure> {
        if self.header("sec-fetch-site").as_deref() == Some("same-origin")
            || self
                .header("origin")
                .is_some_and(|it| it == settings.issuer.origin() || settings.trusted_origins.contains(&it))
        {
            return Ok(());
        }
        let origin = settings.issuer.origin();
        let description = format!("This request must come from a page of {origin}: its Origin header says otherwise.");
        Err(Failure::new(ErrorCode::InvalidRequest, description).with_status(403))
    }

    /// Whether a browser sent this. Browsers mark every POST; other callers have no cookies to be tricked out of.
    pub fn is_from_browser(&self) -> bool {
        self.header("origin").is_some() || self.header("sec-fetch-site").is_some()
    }

    /// Whether the caller reached the server under a loopback name.
    pub fn is_loopback(&self) -> bool {
        Url::parse(&self.url).is_ok_and(|url| urls::is_loopback(&url))
    }

    pub fn address(&self) -> Option<IpAddr> {
        Some(self.envelope.address()?.trim().parse::<IpAddr>().ok()?.to_canonical())
    }

    /// What limits count by. One customer holds a whole IPv6 /64; callers of unknown address share one count.
    pub fn network(&self) -> String {
        match self.address() {
            Some(address) => network_of(address),
            None => self.envelope.address().filter(|it| it.starts_with("zone ")).unwrap_or_else(|| "unknown".into()),
        }
    }

    /// The same, but only where two callers with one network can be taken to be near each other.
    pub(crate) fn own_network(&self, settings: &Settings) -> Option<String> {
        let is_own = settings.issuer.is_loopback() || self.envelope.vouches_for_address();
        self.address().filter(|address| is_own && *address != ANY_WORKER).map(network_of)
    }

    pub fn place(&self) -> Option<String> {
        self.envelope.place().map(|place| printable(&place, 100))
    }

    pub fn user_agent(&self) -> Option<String> {
        self.header("user-agent").map(|agent| printable(&agent, 256))
    }
}

fn network_of(address: IpAddr) -> String {
    match address {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).to_string(),
        IpAddr::V4(address) => address.to_string(),
    }
}
