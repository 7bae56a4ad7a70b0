//! Presents the token, waits for word, and presents it again. A server that is away changes nothing.

use std::ops::ControlFlow;

use postern_wire::Millis;

use super::{Page, Pairing, PairingState, longer};
use crate::{failure::Failure, ports::Ports};

/// A round that took longer had a working connection, so the next needs no pause.
const HEALTHY_ROUND: Millis = 2000;

impl<P: Ports + Clone, G: Page> Pairing<P, G> {
    /// Ends when there is no trusted token to watch, or when it is told to stop.
    pub async fn follow(&self) {
        let mut pause = 0;
        while !self.page.is_stopped() {
            let began = self.ports.now();
            if let Ok(ControlFlow::Break(())) = self.round().await {
                return;
            }
            if self.ports.now().saturating_sub(began) > HEALTHY_ROUND {
                pause = 0;
            }
            if self.ports.sleep(pause).await.is_err() {
                return;
            }
            pause = longer(pause);
        }
    }

    async fn round(&self) -> Result<ControlFlow<()>, Failure> {
        // With no token it still asks, since a tool may trust every caller.
        let token = self.token().await?.unwrap_or_default();
        let verdict = self.present(&token).await?;
        if self.page.is_stopped() {
            return Ok(ControlFlow::Break(()));
        }
        if !verdict.is_trusted {
            self.page.enter(PairingState::Untrusted);
            return self.forget(&token).await.map(ControlFlow::Break);
        }
        self.page.enter(PairingState::Trusted);
        if token.is_empty() {
            return Ok(ControlFlow::Break(()));
        }
        self.page.next_event(&token, verdict.ticket.as_deref()).await.map(ControlFlow::Continue)
    }

    /// Another tab may have stored a newer token meanwhile.
    async fn forget(&self, refused: &str) -> Result<(), Failure> {
        match self.ports.load().await?.and_then(|stored| stored.token) {
            Some(token) if token.access_token.expose() == refused => self.ports.clear().await,
            _ => Ok(()),
        }
    }
}
