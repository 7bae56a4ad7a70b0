//! Asks for a device code (RFC 8628 §3.1, §3.2).

use postern_wire::{
    CONFIRMATION_SUPPORTED, DeviceAuthorization, DeviceCode, DevicePrompt, Millis,
    pkce::{self, Verifier},
    text::printable,
};
use serde_json::Value;

use crate::{
    endpoints::required,
    failure::Failure,
    fields::{Fields, object},
    flow::Flow,
    link::{Link, origin_of},
    ports::Ports,
};

/// A request that waits for the person. It may be kept between two processes, so its JSON is a stored format.
pub(crate) struct Started {
    pub(super) reply: DeviceAuthorization,
    /// The reply as the server sent it.
    body: Value,
    pub(super) verifier: Option<Verifier>,
    pub(super) token_endpoint: String,
    pub(super) at: Millis,
}

impl Started {
    pub(super) fn lifetime(&self) -> Millis {
        Millis::from(self.reply.prompt.expires_in) * 1000
    }

    pub(super) fn read(json: &Value) -> Option<Self> {
        let body = json.get("reply")?;
        Some(Self {
            reply: read(body)?,
            body: body.clone(),
            verifier: json.text("verifier").map(Verifier::new),
            token_endpoint: required(json.text("token_endpoint"), "token").ok()?.into(),
            at: json.number("at")?,
        })
    }

    pub(super) fn to_json(&self) -> Value {
        Value::Object(object([
            ("reply", self.body.clone()),
            ("verifier", self.verifier.as_ref().map(Verifier::expose).into()),
            ("token_endpoint", self.token_endpoint.as_str().into()),
            ("at", self.at.into()),
        ]))
    }
}

impl<P: Ports> Flow<P> {
    /// `can_confirm` offers to take the digits of a far approval.
    pub(crate) async fn start_device(&self, can_confirm: bool) -> Result<Started, Failure> {
        let endpoints = self.endpoints().await?;
        let token_endpoint = endpoints.token()?;
        let url = required(endpoints.device.as_deref(), "device authorization")?;
        let verifier =
            if self.config.device_pkce { Some(Verifier::from_random(&self.ports.random().await?)) } else { None };
        let challenge = verifier.as_ref().map(Verifier::challenge);
        let mut pairs = self.wishes();
        if let Some(challenge) = &challenge {
            pairs.extend([("code_challenge", challenge.as_str()), ("code_challenge_method", pkce::METHOD)]);
        }
        if endpoints.metadata.flag(CONFIRMATION_SUPPORTED) {
            let offer = can_confirm.then_some("true");
            for (name, value) in [("can_confirm", offer), ("device_name", self.config.device_name.as_deref())] {
                // `extraParams` may have it already.
                if let Some(value) = value.filter(|_| pairs.iter().all(|(own, _)| *own != name)) {
                    pairs.push((name, value));
                }
            }
        }
        let answer = self.send_patiently(&self.post(url, pairs)).await?;
        if answer.refusal.is_some() || answer.body.text("device_code").is_none() {
            return Err(answer.failure());
        }
        let reply = read(&answer.body).ok_or_else(|| answer.invalid("no user_code, or no http(s) verification_uri"))?;
        self.warn_of_foreign_link(&reply.prompt, token_endpoint).await?;
        Ok(Started { reply, body: answer.body, verifier, token_endpoint: token_endpoint.into(), at: self.ports.now() })
    }

    /// Big providers do this, and so would a server that passes on another's codes to steal the approval.
    async fn warn_of_foreign_link(&self, prompt: &DevicePrompt, token_endpoint: &str) -> Result<(), Failure> {
        let own = origin_of(token_endpoint).unwrap_or_default();
        let links = [Some(&prompt.verification_uri), prompt.verification_uri_complete.as_ref()];
        match links.into_iter().flatten().filter_map(|link| origin_of(link)).find(|origin| *origin != own) {
            Some(other) => {
                let advice = "Go on only if you trust both.";
                self.warn(&format!("The sign-in link is on {other}, but the token comes from {own}. {advice}")).await
            }
            None => Ok(()),
        }
    }
}

fn read(body: &Value) -> Option<DeviceAuthorization> {
    let seconds = |name, most: u32| body.number(name).map(|value| value.min(most.into()) as u32);
    let link =
        |suffix: &str| ["uri", "url"].iter().find_map(|word| link(body, &format!("verification_{word}{suffix}")));
    let user_code = body.text("user_code").map(|code| printable(code, 64));
    let prompt = DevicePrompt {
        user_code: user_code.or_else(|| body.number("user_code").map(|code| code.to_string()))?,
        verification_uri: link("").or_else(|| link("_complete"))?,
        verification_uri_complete: link("_complete"),
        expires_in: seconds("expires_in", 86_400).filter(|it| *it > 0).unwrap_or(900),
        interval: seconds("interval", 3600).unwrap_or(5).max(1),
    };
    let max_wait = seconds("max_wait", 60).filter(|it| *it > 0);
    Some(DeviceAuthorization { device_code: DeviceCode::new(body.text("device_code")?), prompt, max_wait })
}

/// An http(s) link, with nothing in it that a terminal would act on.
fn link(body: &Value, name: &str) -> Option<String> {
    Link::parse(&printable(body.text(name)?, 2048)).map(Into::into)
}
