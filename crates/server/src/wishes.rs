//! What a client may ask of the sign-in itself (OpenID Connect Core §3.1.2.1).

use postern_wire::{ErrorCode, Millis, text::printable};
use serde::{Deserialize, Serialize};

use crate::{Failure, http::Params, jwt::Jwt};

/// Its JSON is a stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Wishes {
    pub(crate) nonce: Option<String>,
    pub(crate) login_hint: Option<String>,
    /// The only account that will do.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) subject: Option<String>,
    /// A sign-in from before this does not count.
    pub(crate) signed_in_since: Option<Millis>,
    pub(crate) shows_no_page: bool,
    pub(crate) shows_consent: bool,
    /// The answer goes back as a form that the browser posts.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) posts_form: bool,
}

impl Wishes {
    pub(crate) fn read(params: &Params, now: Millis) -> Result<Self, Failure> {
        for (name, code) in
            [("request", ErrorCode::RequestNotSupported), ("request_uri", ErrorCode::RequestUriNotSupported)]
        {
            if params.optional(name)?.is_some() {
                return Err(Failure::new(code, format!("Parameter {name} is not supported.")));
            }
        }
        let prompt: Vec<&str> = params.optional("prompt")?.unwrap_or_default().split_whitespace().collect();
        if prompt.contains(&"none") && prompt.len() > 1 {
            return Err(Failure::invalid_request("prompt=none cannot go with another value."));
        }
        let max_age = params.optional("max_age")?.map(str::parse::<u64>).transpose();
        let max_age = max_age.map_err(|_| Failure::invalid_request("max_age must be a number of seconds."))?;
        let max_age = if prompt.contains(&"login") { Some(0) } else { max_age };
        let nonce = params.exact("nonce")?;
        if nonce.is_some_and(|nonce| nonce.len() > 512) {
            return Err(Failure::invalid_request("nonce is over 512 bytes."));
        }
        Ok(Self {
            nonce: nonce.map(Into::into),
            login_hint: params.optional("login_hint")?.map(|hint| printable(hint, 254)),
            subject: params.optional("id_token_hint")?.map(subject_of).transpose()?,
            signed_in_since: max_age.map(|seconds| now.saturating_sub(seconds.saturating_mul(1000))),
            shows_no_page: prompt.contains(&"none"),
            // The consent page is also where an account is chosen.
            shows_consent: prompt.contains(&"consent") || prompt.contains(&"select_account"),
            posts_form: false,
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// A hint can only narrow who is accepted, so its signature does not matter.
fn subject_of(hint: &str) -> Result<String, Failure> {
    let subject = Jwt::parse(hint).and_then(|token| token.claim("sub").filter(|it| it.len() <= 255).map(String::from));
    subject.ok_or_else(|| Failure::invalid_request("id_token_hint must be an ID token."))
}
