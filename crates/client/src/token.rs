//! A token as it is stored, and as a program gets it.

use postern_wire::{AccessToken, Millis, RefreshToken, TokenReply};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::fields::{Fields, claims, others};

/// The greatest whole number that JavaScript holds exactly.
const LAST_SECOND: u64 = (1 << 53) - 1;

#[derive(Clone, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub(crate) struct StoredToken {
    #[cfg_attr(feature = "typescript", tsify(type = "string"))]
    pub(crate) access_token: AccessToken,
    pub(crate) token_type: String,
    /// In seconds since the epoch.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) expires_at: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) scope: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "typescript", tsify(type = "string"))]
    pub(crate) refresh_token: Option<RefreshToken>,
    /// Whatever else the issuer sent, such as `id_token`.
    #[serde(flatten)]
    #[cfg_attr(feature = "typescript", tsify(type = "Record<string, unknown>"))]
    pub(crate) others: Map<String, Value>,
}

/// A token, with the seconds that it has left.
#[derive(Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[non_exhaustive]
pub struct Token {
    #[cfg_attr(feature = "typescript", tsify(type = "string"))]
    pub(crate) access_token: AccessToken,
    pub(crate) token_type: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) expires_in: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) scope: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "typescript", tsify(type = "string"))]
    pub(crate) refresh_token: Option<RefreshToken>,
    /// Whatever else the issuer sent. It has no type, so each face adds it in its own way.
    #[serde(skip)]
    pub others: Map<String, Value>,
}

/// A token from a reply or from a stored record. One that could not be sent as a header, or printed, is none.
pub(crate) fn read_token(body: &Value) -> Option<TokenReply> {
    let is_plain = |text: &&str| text.bytes().all(|b| (b' '..=b'~').contains(&b));
    let token_type = body.text("token_type").filter(is_plain).filter(|name| !name.eq_ignore_ascii_case("bearer"));
    Some(TokenReply {
        access_token: AccessToken::new(body.text("access_token").filter(is_plain)?),
        token_type: token_type.unwrap_or("Bearer").into(),
        // Some providers write 0 for a token that does not expire.
        expires_in: body.number("expires_in").filter(|it| *it > 0).map(|it| it.try_into().unwrap_or(u32::MAX)),
        refresh_token: body.text("refresh_token").map(RefreshToken::new),
        scope: body.scope("scope").map(|scope| scope.as_str().into()),
        extra: others(body, &["access_token", "token_type", "expires_in", "refresh_token", "scope"]),
    })
}

impl StoredToken {
    pub(crate) fn issued(reply: TokenReply, now: Millis) -> Self {
        // Both of a JWT's times are by its issuer's clock, so the span between them holds whatever ours says.
        let own_span = || {
            let claims = claims(reply.access_token.expose());
            claims.number("exp")?.checked_sub(claims.number("iat")?).filter(|span| *span > 0)?.try_into().ok()
        };
        let expires_at = reply.expires_in.or_else(own_span).map(|seconds| now / 1000 + u64::from(seconds));
        Self::new(reply, expires_at)
    }

    /// Earlier tools stored a lifetime, which counts from `issued_at`.
    pub(crate) fn read(json: &Value, issued_at: Option<u64>) -> Option<Self> {
        let from_lifetime = || issued_at?.checked_add(json.number("expires_in")?);
        // An end that cannot be read must not mean "never" where a renewal would tell.
        let unreadable = || json.text("expires_at").and(json.text("refresh_token")).map(|_| 0);
        let expires_at = json.time("expires_at").or_else(from_lifetime).or_else(unreadable);
        Some(Self::new(read_token(json)?, expires_at.map(|end| end.min(LAST_SECOND))))
    }

    fn new(reply: TokenReply, expires_at: Option<u64>) -> Self {
        let TokenReply { access_token, token_type, scope, refresh_token, extra, .. } = reply;
        let others = others(&extra.into(), &["expires_at"]);
        Self { access_token, token_type, expires_at, scope, refresh_token, others }
    }

    pub(crate) fn lasts(&self, seconds: u64, now: Millis) -> bool {
        self.expires_at.is_none_or(|end| end >= now / 1000 + seconds)
    }

    pub(crate) fn handed_out(self, now: Millis) -> Token {
        let Self { access_token, token_type, expires_at, scope, refresh_token, others } = self;
        let expires_in = expires_at.map(|end| end.saturating_sub(now / 1000));
        Token { access_token, token_type, expires_in, scope, refresh_token, others }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_end_is_read_from_seconds_milliseconds_text_or_a_lifetime() {
        for (name, value, end) in [
            ("expires_at", json!(1_800_000_060), 1_800_000_060),
            ("expires_at", json!(1_800_000_060_000_u64), 1_800_000_060),
            ("expires_at", json!("1800000060.5"), 1_800_000_060),
            ("expires_at", json!(1e30), LAST_SECOND),
            ("expires_in", json!(60), 1_800_000_060),
        ] {
            let token = StoredToken::read(&json!({ "access_token": "a", name: value }), Some(1_800_000_000)).unwrap();
            assert_eq!((token.expires_at, token.others.len()), (Some(end), 0), "{name}: {value}");
        }
    }
}
