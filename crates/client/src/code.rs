//! The authorization code grant with PKCE (RFC 6749 §4.1, RFC 7636), in two halves with the browser between them.

use postern_wire::{
    base64url,
    pkce::{self, Verifier},
    text::printable,
};
use serde_json::Value;

use crate::{
    endpoints::{Endpoints, required},
    failure::Failure,
    fields::{Fields, object, to_json},
    flow::Flow,
    learnt::Learnt,
    link::Link,
    ports::Ports,
    reply::parse,
    request::form,
    token::Token,
};

/// A sign-in that waits for the browser. A page keeps it while the person is away, so its JSON is a stored format.
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[non_exhaustive]
pub struct Begun {
    /// The page to open.
    pub url: String,
    state: String,
    #[cfg_attr(feature = "typescript", tsify(type = "string"))]
    verifier: Verifier,
    redirect_uri: String,
    #[cfg_attr(feature = "typescript", tsify(type = "unknown"))]
    endpoints: Endpoints,
    #[cfg_attr(feature = "typescript", tsify(optional))]
    pub(crate) learnt: Option<Learnt>,
}

impl Begun {
    pub fn read(json: &Value) -> Self {
        let text = |name| json.owned(name).unwrap_or_default();
        Self {
            url: text("url"),
            state: text("state"),
            verifier: Verifier::new(text("verifier")),
            redirect_uri: text("redirect_uri"),
            endpoints: json.get("endpoints").map(Endpoints::from_metadata).unwrap_or_default(),
            learnt: json.get("learnt").map(Learnt::read),
        }
    }

    pub fn to_json(&self) -> Value {
        Value::Object(object([
            ("url", self.url.as_str().into()),
            ("state", self.state.as_str().into()),
            ("verifier", self.verifier.expose().into()),
            ("redirect_uri", self.redirect_uri.as_str().into()),
            ("endpoints", self.endpoints.to_metadata()),
            ("learnt", self.learnt.as_ref().map(to_json).into()),
        ]))
    }
}

impl<P: Ports> Flow<P> {
    /// The first half. The result has all that the second half needs even in a new page.
    pub(crate) async fn begin_by_browser(&self, redirect_uri: &str) -> Result<Begun, Failure> {
        let endpoints = self.endpoints().await?;
        let authorize = required(endpoints.authorization.as_deref(), "authorization")?;
        endpoints.token()?;
        // MCP asks this of a server that a resource has chosen.
        let methods = endpoints.metadata.texts("code_challenge_methods_supported");
        if self.config.resource_url.is_some() && !methods.contains(&pkce::METHOD) {
            return Err(Failure::config("The resource's server does not offer PKCE. Set issuer to use it anyway."));
        }
        let verifier = Verifier::from_random(&self.ports.random().await?);
        let (state, challenge) = (base64url(&self.ports.random().await?), verifier.challenge());
        let mut pairs = vec![
            ("response_type", "code"),
            ("client_id", &self.config.client_id),
            ("redirect_uri", redirect_uri),
            ("state", &state),
            ("code_challenge", &challenge),
            ("code_challenge_method", pkce::METHOD),
        ];
        pairs.extend(self.wishes());
        let thumbprint = self.thumbprint();
        pairs.extend(thumbprint.as_deref().map(|it| ("dpop_jkt", it)));
        // Parsing has escaped whatever a terminal or a shell might act on.
        let authorize = String::from(Link::secure("authorizeEndpoint", authorize)?);
        let url = format!("{authorize}{}{}", if authorize.contains('?') { '&' } else { '?' }, form(&pairs));
        Ok(Begun { url, state, verifier, redirect_uri: redirect_uri.into(), endpoints, learnt: None })
    }

    /// The second half: checks the URL that the browser came back to, exchanges its code and stores the token.
    pub(crate) async fn finish_by_browser(&self, begun: &Begun, callback: &str) -> Result<Token, Failure> {
        let query = callback.split('#').next().and_then(|url| url.split_once('?')).map_or("", |(_, query)| query);
        let answer = parse(query);
        let pairs = vec![
            ("grant_type", "authorization_code"),
            ("code", checked_code(&answer, &begun.state, &begun.endpoints)?),
            ("redirect_uri", &begun.redirect_uri),
            ("code_verifier", begun.verifier.expose()),
        ];
        let call = self.post(begun.endpoints.token()?, self.with_resource(pairs));
        self.keep(self.send_patiently(&call).await?.token()?).await
    }
}

fn checked_code<'a>(answer: &'a Value, state: &str, endpoints: &Endpoints) -> Result<&'a str, Failure> {
    if answer.text("state") != Some(state) {
        return Err(Failure::new("state_mismatch", "The browser came back from another sign-in. Sign in again."));
    }
    check_iss(answer.text("iss"), endpoints)?;
    if let Some(error) = answer.text("error") {
        let code = printable(error, 64);
        let refusal = Failure::refusal(&code, &printable(answer.text("error_description").unwrap_or_default(), 400));
        return Err(Failure::new("oauth_error", format!("{code}. {}", refusal.message)));
    }
    answer
        .text("code")
        .ok_or_else(|| Failure::new("invalid_response", "The browser came back with no code. Sign in again."))
}

/// RFC 9207 §2.4. With no issuer in the options there is nothing to compare.
fn check_iss(iss: Option<&str>, endpoints: &Endpoints) -> Result<(), Failure> {
    let Some(issuer) = &endpoints.issuer else { return Ok(()) };
    // An issuer from the options has lost any slash at its end. A published one is compared as it is.
    let is_published = endpoints.metadata.get("response_types_supported").is_some();
    if iss.map_or(!endpoints.sends_iss, |iss| iss == issuer || (!is_published && iss.trim_end_matches('/') == issuer)) {
        return Ok(());
    }
    let iss = printable(iss.unwrap_or("missing"), 200);
    Err(Failure::new(
        "invalid_response",
        format!("The callback's iss is {iss}, not {issuer}. Check issuer, and sign in again."),
    ))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_code_counts_only_with_its_own_state_and_issuer() {
        let promised = json!({ "issuer": "i", "authorization_response_iss_parameter_supported": true });
        let endpoints = Endpoints::from_metadata(&promised);
        for (query, outcome) in [
            ("code=c&state=s&iss=i", "c"),
            ("code=c&state=other&iss=i", "state_mismatch"),
            ("code=c&state=s&iss=other", "invalid_response"),
            ("code=c&state=s", "invalid_response"),
            ("code=c&state=s&iss=i&error=access_denied", "oauth_error"),
        ] {
            let answer = parse(query);
            let checked = checked_code(&answer, "s", &endpoints);
            assert_eq!(checked.as_deref().unwrap_or_else(|failure| &failure.code), outcome, "{query}");
        }
    }
}
