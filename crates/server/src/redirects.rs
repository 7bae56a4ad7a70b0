//! Which redirects may be registered and used (RFC 8252 §7, RFC 9700 §4.1), and which URLs the server may be
//! sent to by a stranger.

use std::borrow::Cow;

use postern_wire::urls;
use url::{Host, Url};

const MAX_LENGTH: usize = 2048;

/// Schemes that run script, read local data or leave in the clear, and so belong to no app.
const REFUSED_SCHEMES: [&str; 11] =
    ["javascript", "vbscript", "data", "blob", "file", "filesystem", "about", "view-source", "ftp", "ws", "wss"];

/// The error completes a sentence about `uri`.
pub(crate) fn check_registrable(uri: &str) -> Result<(), &'static str> {
    if uri.len() > MAX_LENGTH || !uri.bytes().all(|b| b.is_ascii_graphic() && b != b'\\') {
        return Err("must be 2,048 ASCII characters at most, with no spaces or backslashes");
    }
    let url = Url::parse(uri).map_err(|_| "must be an absolute URI like \"http://127.0.0.1/callback\"")?;
    match url.scheme() {
        _ if url.fragment().is_some() => Err("must have no fragment"),
        _ if !url.username().is_empty() || url.password().is_some() => Err("must not hold a user name or a password"),
        "http" if !urls::is_loopback(&url) => Err("must use https"),
        scheme if REFUSED_SCHEMES.contains(&scheme) => Err("must use https or an app's own scheme"),
        _ => Ok(()),
    }
}

/// A redirect is kept and compared with its host name in ASCII, however that was written.
pub(crate) fn with_ascii_host(uri: &str) -> Cow<'_, str> {
    let converted = || {
        let (scheme, rest) = uri.split_once("://").filter(|_| !uri.is_ascii())?;
        let (host, rest) = rest.split_at_checked(rest.find([':', '/', '?', '#']).unwrap_or(rest.len()))?;
        Some(format!("{scheme}://{}{rest}", Host::parse(host).ok()?))
    };
    converted().map_or(uri.into(), Into::into)
}

/// Equal as text, but for the port on loopback, which a desktop app learns only when it starts to listen.
pub(crate) fn matches(registered: &str, asked: &str) -> bool {
    registered == asked
        || without_loopback_port(registered).is_some_and(|uri| Some(uri) == without_loopback_port(asked))
}

fn without_loopback_port(uri: &str) -> Option<(&str, &str)> {
    let after_scheme = uri.strip_prefix("http://")?;
    let host = ["127.0.0.1", "[::1]", "localhost"].into_iter().find(|host| after_scheme.starts_with(host))?;
    let after_host = after_scheme.strip_prefix(host)?;
    let (port, rest) = after_host.split_at_checked(after_host.find(['/', '?']).unwrap_or(after_host.len()))?;
    let is_port = |digits: &str| digits.bytes().all(|b| b.is_ascii_digit()) && digits.parse::<u16>().is_ok();
    (port.is_empty() || port.strip_prefix(':').is_some_and(is_port)).then_some((host, rest))
}

const LOCAL_ENDINGS: [&str; 10] =
    ["localhost", "local", "localdomain", "internal", "intranet", "private", "corp", "home", "lan", "arpa"];

/// https to a public name, on the usual port, written in the one way that leaves no doubt about where it leads.
pub(crate) fn is_public_url(text: &str) -> bool {
    let Ok(url) = Url::parse(text) else { return false };
    let Some(Host::Domain(name)) = url.host() else { return false };
    let is_public =
        name.rsplit_once('.').is_some_and(|(_, ending)| !ending.is_empty() && !LOCAL_ENDINGS.contains(&ending));
    let is_plain = url.as_str() == text && url.authority() == name && url.fragment().is_none() && text.len() <= 2048;
    url.scheme() == "https" && is_public && is_plain && url.path() != "/"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_port_of_a_loopback_redirect_may_differ() {
        assert!(matches("http://127.0.0.1/callback", "http://127.0.0.1:49152/callback"));
        assert!(matches("http://localhost:3000/callback", "http://localhost:1/callback"));
        assert!(matches("http://[::1]/callback", "http://[::1]:8/callback"));
        for asked in [
            "http://localhost:1/callback",
            "http://127.0.0.1:1/callback/",
            "http://127.0.0.1:1/Callback",
            "http://127.0.0.1:1/callback?a=b",
            "http://127.0.0.1:1/callback#a",
            "http://127.0.0.1:1/a/../callback",
            "http://127.0.0.1:1@evil.example/callback",
            "http://127.0.0.1.evil.example/callback",
            "http://127.0.0.1:65536/callback",
            "http://127.0.0.1:+1/callback",
            "https://127.0.0.1:1/callback",
        ] {
            assert!(!matches("http://127.0.0.1/callback", asked), "{asked}");
        }
        assert!(!matches("https://app.example/callback", "https://app.example:8443/callback"));
    }

    #[test]
    fn only_the_host_of_a_redirect_may_be_unicode() {
        assert_eq!(with_ascii_host("https://Müller.example:8443/cb?a=b"), "https://xn--mller-kva.example:8443/cb?a=b");
        for uri in ["https://müller.example/é", "https://é@a.example/", "https://a.example／@b.example/", "app:/é"]
        {
            assert!(check_registrable(&with_ascii_host(uri)).is_err(), "{uri}");
        }
    }

    #[test]
    fn apps_may_register_their_own_schemes_but_not_script() {
        for uri in ["cursor://anysphere.cursor-mcp/oauth", "com.example.app:/done", "https://app.example/cb?tenant=1"] {
            assert_eq!(check_registrable(uri), Ok(()), "{uri}");
        }
        for uri in
            ["JaVaScRiPt:alert(1)", "java\tscript:alert(1)", "data:text/html,a", "http://app.example", "/callback"]
        {
            assert!(check_registrable(uri).is_err(), "{uri}");
        }
    }
}
