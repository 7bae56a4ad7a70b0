//! An http(s) URL, as far as the client has to understand one. The `url` crate would be a fifth of the client's size.

use fluent_uri::Uri;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use postern_wire::{text::printable, urls::is_loopback_host};

use crate::failure::Failure;

/// What a terminal or a shell might act on, and what browsers read as a slash.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`').add(b'\\');

pub(crate) struct Link {
    /// In lower case, with no default port.
    pub(crate) origin: String,
    /// The path and the query.
    pub(crate) rest: String,
    is_secure: bool,
}

impl Link {
    /// The origin is held to RFC 3986, with no user name and no escapes, so no other parser finds another host in it.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let start = text.find("://")? + 3;
        let (head, rest) =
            text.split_at_checked(text.get(start..)?.find(['/', '?', '#']).map_or(text.len(), |end| start + end))?;
        let head = head.to_ascii_lowercase();
        let uri = Uri::parse(head.as_str()).ok()?;
        let authority =
            uri.authority().filter(|it| !it.has_userinfo() && !it.host().is_empty() && !head.contains('%'))?;
        let (default_port, is_secure) = match uri.scheme().as_str() {
            "https" => (":443", true),
            "http" => (":80", is_loopback_host(authority.host())),
            _ => return None,
        };
        Some(Self {
            origin: head.strip_suffix(default_port).unwrap_or(&head).into(),
            rest: utf8_percent_encode(rest, ESCAPED).collect(),
            is_secure,
        })
    }

    /// A URL that may be sent a secret.
    pub(crate) fn secure(name: &str, text: &str) -> Result<Self, Failure> {
        let advice = match Self::parse(text) {
            Some(link) if link.is_secure => return Ok(link),
            Some(_) => "must use https: plain http works on loopback only",
            None if text.contains('@') => {
                return Err(Failure::config(format!("{name} must not hold a user name or a password.")));
            }
            None => "must be a URL like https://auth.example.com",
        };
        Err(Failure::config(format!("{name} \"{}\" {advice}.", printable(text, 200))))
    }

    /// With no query, and no slash at the end.
    pub(crate) fn path(&self) -> &str {
        self.rest.split(['?', '#']).next().unwrap_or_default().trim_end_matches('/')
    }
}

impl From<Link> for String {
    fn from(link: Link) -> Self {
        link.origin + &link.rest
    }
}

pub(crate) fn origin_of(text: &str) -> Option<String> {
    Link::parse(text).map(|link| link.origin)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_origin_is_found_only_where_every_parser_would_find_it() {
        assert_eq!(origin_of("HTTPS://API.example:443?a=/b").as_deref(), Some("https://api.example"));
        for text in [
            "https://a.example\\@b.example",
            "https://a.example@b.example",
            "https://a%2eexample",
            "https:///a",
            "ftp://a",
        ] {
            assert_eq!(origin_of(text), None, "{text}");
        }
    }
}
