//! Reads an API's refusal, and says what may cure it (RFC 6750 §3, RFC 9449 §9).

use postern_wire::Scope;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Remedy {
    /// The same token, with the nonce that came with the refusal.
    Nonce,
    Renew,
    /// A sign-in that asks for more scope.
    StepUp,
}

impl Remedy {
    /// `held` is the scope of the token that was refused.
    pub(crate) fn of(status: u16, challenge: &str, held: &Scope) -> Option<Self> {
        let lacks = |wanted: &str| wanted.split(' ').any(|name| !held.contains(name));
        match (status, challenged(challenge, "error")) {
            (401, Some("use_dpop_nonce")) => Some(Self::Nonce),
            (401, _) => Some(Self::Renew),
            (403, Some("insufficient_scope")) if challenged(challenge, "scope").is_some_and(lacks) => {
                Some(Self::StepUp)
            }
            _ => None,
        }
    }
}

/// A parameter of a `WWW-Authenticate` header (RFC 9110 §11.2).
pub(crate) fn challenged<'a>(header: &'a str, name: &str) -> Option<&'a str> {
    let mut rest = header;
    loop {
        let (before, after) = rest.split_once('=')?;
        let after = after.trim_start();
        let (value, next) = after
            .strip_prefix('"')
            .map_or(after.split_once([',', ' ']), |quoted| quoted.split_once('"'))
            .unwrap_or((after, ""));
        if before.trim_end().rsplit([',', ' ']).next()?.eq_ignore_ascii_case(name) {
            return Some(value);
        }
        rest = next;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parameter_is_not_found_inside_another() {
        let header = r#"Basic realm=a, Bearer error_description="no scope=x, sorry", Scope = "a b",error=bad"#;
        assert_eq!(
            ["scope", "error", "resource"].map(|name| challenged(header, name)),
            [Some("a b"), Some("bad"), None]
        );
    }

    #[test]
    fn only_a_scope_that_the_token_lacks_calls_for_a_step_up() {
        let remedy = |status, challenge| Remedy::of(status, challenge, &Scope::parse("read"));
        assert_eq!(remedy(403, r#"Bearer error="insufficient_scope", scope="read write""#), Some(Remedy::StepUp));
        assert_eq!(remedy(403, r#"Bearer error="insufficient_scope", scope="read""#), None);
        assert_eq!(remedy(403, r#"Bearer error="insufficient_scope""#), None);
        assert_eq!(remedy(401, r#"DPoP error="use_dpop_nonce""#), Some(Remedy::Nonce));
        assert_eq!([401, 403, 500].map(|status| remedy(status, "")), [Some(Remedy::Renew), None, None]);
    }
}
