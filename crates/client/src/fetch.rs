//! Calls an API with the token, and tries what may cure a refusal, a bounded number of times.

use postern_wire::Scope;
use serde::Deserialize;

use crate::{
    audience::{Credentials, Held},
    challenge::Remedy,
    clock::Offset,
    failure::Failure,
    login::Login,
    ports::{Head, Ports},
};

/// A request to an API. Its headers and body stay with the program.
#[derive(Deserialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct ApiRequest {
    url: String,
    method: String,
    /// A body that is a stream is spent by the first try.
    is_stream: bool,
    /// The stored token, if there is one.
    token: Option<Held>,
}

/// One request's way to its API. Tokens come through here too, so that callers share a renewal or a sign-in.
#[allow(async_fn_in_trait, reason = "clients run on one thread")]
pub trait Api {
    type Response;

    /// A token in place of `rejected`, if one needs no prompt.
    async fn renew(&self, rejected: &str) -> Result<Option<Held>, Failure>;

    async fn sign_in(&self, challenge: &str) -> Result<Held, Failure>;

    async fn send(&self, credentials: Option<&Credentials>) -> Result<(Head, Self::Response), Failure>;

    /// Frees the connection of a reply that nobody will read.
    fn discard(&self, response: Self::Response);

    /// The API's last DPoP nonce, which outlives the request.
    fn nonce(&self) -> Option<String>;

    fn keep_nonce(&self, nonce: &str);

    /// The seconds by which the API's clock was last seen to be ahead of ours.
    fn clock_offset(&self) -> i32;

    fn keep_clock_offset(&self, seconds: i32);
}

/// How often each remedy may still be tried.
struct Tries {
    clocks: u8,
    nonces: u8,
    renewals: u8,
    sign_ins: u8,
}

fn spend(tries: &mut u8) -> bool {
    tries.checked_sub(1).map(|left| *tries = left).is_some()
}

impl Tries {
    /// The token to try next, if any may do better than `refused`.
    async fn next(&mut self, api: &impl Api, head: &Head, refused: Option<Held>) -> Result<Option<Held>, Failure> {
        let challenge = head.challenge.as_deref().unwrap_or_default();
        let scope = Scope::parse(refused.as_ref().and_then(|token| token.scope.as_deref()).unwrap_or_default());
        match (Remedy::of(head.status, challenge, &scope), refused) {
            (None, _) => return Ok(None),
            (Some(Remedy::Nonce), refused) => return Ok(refused.filter(|_| spend(&mut self.nonces))),
            (Some(Remedy::Renew), Some(refused)) if spend(&mut self.renewals) => {
                if let Some(renewed) = api.renew(refused.access_token.expose()).await? {
                    return Ok(Some(renewed));
                }
            }
            (Some(Remedy::Renew | Remedy::StepUp), _) => {}
        }
        if spend(&mut self.sign_ins) { api.sign_in(challenge).await.map(Some) } else { Ok(None) }
    }
}

impl<P: Ports + Clone> Login<P> {
    pub async fn fetch<A: Api>(&self, api: &A, request: ApiRequest) -> Result<A::Response, Failure> {
        // Only a client that finds its server from the resource signs in from here, and only at that resource's word.
        let may_prompt = self.options.resource_url().is_some_and(|resource| is_same_host(resource, &request.url));
        let mut tries = Tries { clocks: 1, nonces: 2, renewals: 1, sign_ins: if may_prompt { 2 } else { 0 } };
        let mut token = request.token;
        if token.is_none() && !may_prompt {
            return Err(Failure::sign_in_required());
        }
        loop {
            let mut credentials = None;
            if let Some(token) = &token {
                // Afresh for each try, since a sign-in changes the server and the key.
                let flow = self.resume().await?;
                flow.offset.set(Offset(api.clock_offset()));
                credentials = Some(flow.authorize(&request.method, &request.url, token, api.nonce().as_deref()).await?);
            }
            let (head, response) = api.send(credentials.as_ref()).await?;
            let is_bound = token.as_ref().is_some_and(Held::is_bound);
            if let Some(nonce) = head.dpop_nonce.as_ref().filter(|_| is_bound) {
                api.keep_nonce(nonce);
            }
            // Only a refusal's date is taken, since any other reply may come from a cache.
            let date = head.date.filter(|_| is_bound && head.status == 401);
            let offset = Offset(api.clock_offset()).corrected(date, self.ports.now());
            if let Some(Offset(seconds)) = offset {
                api.keep_clock_offset(seconds);
            }
            // A stream is not sent again, but the cure still serves the program's next request.
            if !(offset.is_some() && spend(&mut tries.clocks)) {
                token = tries.next(api, &head, token).await?;
            }
            if token.is_none() || request.is_stream {
                return Ok(response);
            }
            api.discard(response);
        }
    }
}

fn is_same_host(one: &str, other: &str) -> bool {
    let [one, other] = [one, other].map(|url| url.split('/').nth(2).unwrap_or_default());
    one.eq_ignore_ascii_case(other)
}

#[cfg(test)]
mod tests;
