//! The device authorization grant (RFC 8628).

mod poll;
mod start;
#[cfg(test)]
mod tests;

use crate::{Notice, failure::Failure, flow::Flow, ports::Ports, token::Token};

impl<P: Ports> Flow<P> {
    /// Shows a code, waits for the decision, and stores the token.
    pub(crate) async fn sign_in_by_device(&self) -> Result<Token, Failure> {
        let endpoints = self.endpoints().await?;
        let token_endpoint = endpoints.token()?;
        let started = self.start_device(&endpoints).await?;
        self.warn_of_foreign_link(&started.reply.prompt, token_endpoint).await?;
        self.ports.notify(Notice::CodeIssued(&started.reply.prompt)).await?;
        self.keep(self.poll(token_endpoint, &started).await?).await
    }
}
