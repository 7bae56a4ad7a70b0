//! Gives a request to an API its token, if the token is meant for that origin.

use postern_wire::AccessToken;
use serde::{Deserialize, Serialize};

use crate::{
    failure::Failure,
    fields::{Fields, claims},
    flow::Flow,
    link::{Link, origin_of},
    ports::Ports,
};

/// As much of a token as a request to an API needs.
#[derive(Deserialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[non_exhaustive]
pub struct Held {
    #[cfg_attr(feature = "typescript", tsify(type = "string"))]
    pub(crate) access_token: AccessToken,
    pub(crate) token_type: String,
    pub(crate) scope: Option<String>,
}

impl Held {
    pub(crate) fn is_bound(&self) -> bool {
        self.token_type.eq_ignore_ascii_case("dpop")
    }
}

/// The headers that carry a token.
#[derive(Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[non_exhaustive]
pub struct Credentials {
    pub(crate) authorization: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) dpop: Option<String>,
}

impl<P: Ports> Flow<P> {
    /// `url` has to be at the server, at the resource, at the token's own audience or in `apiOrigins`.
    pub(crate) async fn authorize(
        &self,
        method: &str,
        url: &str,
        token: &Held,
        nonce: Option<&str>,
    ) -> Result<Credentials, Failure> {
        let origin = origin_of(url).ok_or_else(|| Failure::config("fetch() needs a whole http(s) URL."))?;
        Link::secure("The URL's origin", &origin)?;
        let access_token = token.access_token.expose();
        let (claims, config) = (claims(access_token), &self.config);
        let mut meant = claims.texts("aud");
        meant.push(config.server());
        meant.extend(config.resource.iter().chain(&config.api_origins).map(String::as_str));
        if !meant.into_iter().any(|url| origin_of(url).as_ref() == Some(&origin)) {
            return Err(Failure::config(format!(
                "The token is not meant for {origin}. If it is, add that origin to apiOrigins."
            )));
        }
        let dpop = if token.is_bound() { self.proof(method, url, nonce, Some(access_token)).await? } else { None };
        Ok(Credentials { authorization: format!("{} {access_token}", token.token_type), dpop })
    }
}
