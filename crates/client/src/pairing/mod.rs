//! A browser's side of pairing: it trades a code for a token, keeps the token, and knows when it has been revoked.

mod exchange;
mod follow;
mod offers;
#[cfg(test)]
mod tests;

pub use exchange::PairingCode;
pub use offers::Offers;
use postern_wire::{AccessToken, Millis, TokenReply};
use serde::Serialize;
use serde_json::Value;

use crate::{
    failure::Failure,
    fields::{Fields, others},
    login::Login,
    options::Options,
    ports::Ports,
    stored::Stored,
    token::StoredToken,
};

/// `Pending` until the server has been heard from. Only the server's word changes it: never a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PairingState {
    Pending,
    Trusted,
    Untrusted,
}

/// The page that is being paired.
#[allow(async_fn_in_trait, reason = "clients run on one thread")]
pub trait Page {
    fn enter(&self, state: PairingState);

    /// The server has taken a code, so the address bar may forget its pairing.
    fn code_was_used(&self);

    /// A new token is in the store: whatever was under way for an earlier one stops, and `follow` starts afresh.
    fn token_was_kept(&self);

    /// Whether this call has been told to stop.
    fn is_stopped(&self) -> bool;

    /// Waits for word that `token` may have been revoked. The Worker gives a `ticket`, for a WebSocket.
    async fn next_event(&self, token: &str, ticket: Option<&str>) -> Result<(), Failure>;
}

#[non_exhaustive]
pub struct Pairing<P, G> {
    ports: P,
    page: G,
    /// Where the `/pair` routes are, with no slash at the end.
    url: String,
}

impl<P: Ports + Clone, G: Page> Pairing<P, G> {
    pub fn new(ports: P, page: G, url: String) -> Self {
        Self { ports, page, url }
    }

    /// The token to present, renewed if need be.
    pub async fn token(&self) -> Result<Option<String>, Failure> {
        let Some(Stored { token: Some(token), client_id, .. }) = self.ports.load().await? else { return Ok(None) };
        if token.refresh_token.is_none() {
            return Ok(Some(token.access_token.expose().into()));
        }
        let options = Options { issuer: Some(self.url.clone()), client_id: Some(client_id), ..Options::default() };
        let renewed = Login::new(self.ports.clone(), options).resume().await?.stored(None).await?;
        Ok(renewed.map(|token| token.access_token.expose().into()))
    }

    /// False for a wrong, expired or used code.
    pub async fn trust_with_code(&self, code: &PairingCode) -> Result<bool, Failure> {
        let Some(token) = self.redeem(code).await? else { return Ok(false) };
        self.page.code_was_used();
        self.keep(token).await.map(|()| true)
    }

    /// A token that is refused leaves the one in the store as it is.
    pub async fn trust_with_token(&self, token: &str) -> Result<bool, Failure> {
        if !self.present(token).await?.is_trusted {
            return Ok(false);
        }
        self.keep(TokenReply::bearer(AccessToken::new(token))).await.map(|()| true)
    }

    async fn keep(&self, mut token: TokenReply) -> Result<(), Failure> {
        let (now, extra) = (self.ports.now(), Value::from(token.extra));
        token.extra = others(&extra, &["client_id"]);
        let record =
            Stored::new(&self.url, extra.text("client_id").unwrap_or_default(), StoredToken::issued(token, now), now);
        // Clearing first makes the other tabs follow the new token.
        self.ports.clear().await?;
        self.ports.save(&record).await?;
        self.page.enter(PairingState::Trusted);
        self.page.token_was_kept();
        Ok(())
    }
}

/// The pause before a server that was away is asked again.
fn longer(pause: Millis) -> Millis {
    (pause * 2 + 250).min(10_000)
}
