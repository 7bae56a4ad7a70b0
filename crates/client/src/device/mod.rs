//! The device authorization grant (RFC 8628).

mod pending;
mod poll;
mod start;
#[cfg(test)]
mod tests;

use poll::Patience;
pub(crate) use start::Started;

use crate::{Notice, failure::Failure, flow::Flow, ports::Ports, token::Token};

impl<P: Ports> Flow<P> {
    /// Shows a code, waits for the decision, and stores the token.
    pub(crate) async fn sign_in_by_device(&self) -> Result<Token, Failure> {
        self.await_approval(&self.start_device(self.ports.can_confirm()).await?).await
    }

    pub(crate) async fn await_approval(&self, started: &Started) -> Result<Token, Failure> {
        self.ports.notify(Notice::CodeIssued(&started.reply.prompt)).await?;
        self.keep(self.poll(started, Patience::UntilDecided).await?).await
    }
}
