//! A program's sign-in as a whole: what to find out first, whether by browser or by device, and the fallback.

use postern_wire::Millis;

use crate::{
    browser::{Browser, Channel, IfNotOpened, callback},
    code::Begun,
    failure::Failure,
    flow::Flow,
    learnt::Learnt,
    options::{Method, Options},
    ports::{KeyMaker, Ports},
    status::Status,
    token::Token,
};

const TIME_IN_BROWSER: Millis = 300_000;

#[non_exhaustive]
pub struct Login<P> {
    ports: P,
    pub(crate) options: Options,
}

impl<P: Ports + Clone> Login<P> {
    pub fn new(ports: P, options: Options) -> Self {
        Self { ports, options }
    }

    /// A token that needs no prompt, if there is one. `rejected` is an access token that an API has just refused.
    pub async fn stored(&self, rejected: Option<&str>) -> Result<Option<Token>, Failure> {
        self.resume().await?.stored(rejected).await
    }

    pub async fn status(&self) -> Result<Option<Status>, Failure> {
        self.resume().await?.status().await
    }

    /// A store that cannot be read is cleared all the same.
    pub async fn sign_out(&self) -> Result<(), Failure> {
        let flow = match self.resume().await {
            Err(failure) if failure.is_store() => self.flow(None),
            opened => opened,
        };
        flow?.sign_out().await
    }

    /// Ends a sign-in by browser, which an earlier page may have begun.
    pub async fn finish(&self, begun: &Begun, callback: &str) -> Result<Token, Failure> {
        self.flow(begun.learnt.clone())?.finish_by_browser(begun, callback).await
    }

    pub(crate) async fn resume(&self) -> Result<Flow<P>, Failure> {
        Flow::resume(self.ports.clone(), &self.options).await
    }

    fn flow(&self, learnt: Option<Learnt>) -> Result<Flow<P>, Failure> {
        Flow::new(self.ports.clone(), &self.options, learnt)
    }
}

impl<P: Ports + KeyMaker + Browser + Clone> Login<P> {
    /// A new sign-in, whatever is stored. `challenge` is the header of the refusal that called for it.
    pub async fn sign_in(&self, challenge: Option<&str>) -> Result<Token, Failure> {
        if self.options.method == Some(Method::Browser) {
            // First, while a web browser still counts a popup as the person's click.
            let channel = self.ports.open_channel().await?;
            let attempt = async { self.by_browser(&self.prepare(challenge).await?, &channel, IfNotOpened::Wait).await };
            return closed(&channel, attempt.await).await;
        }
        let flow = self.prepare(challenge).await?;
        if self.options.method.is_none() && self.ports.has_browser() && flow.offers_browser_flow().await? {
            let attempt = async {
                let channel = self.ports.open_channel().await?;
                closed(&channel, self.by_browser(&flow, &channel, IfNotOpened::GiveUp).await).await
            };
            match attempt.await {
                Err(failure) if failure.is_no_browser() => {}
                outcome => return outcome,
            }
        }
        self.identified(&flow, None).await?.sign_in_by_device().await
    }

    /// With what a new sign-in has to find out or make first.
    async fn prepare(&self, challenge: Option<&str>) -> Result<Flow<P>, Failure> {
        let mut learnt = Learnt::default();
        if self.options.resource_url().is_some() {
            learnt = self.flow(None)?.locate(challenge).await?;
        }
        if self.options.makes_key {
            learnt.dpop_key = Some(self.ports.new_key().await?);
        }
        self.flow(Some(learnt))
    }

    /// With the client's id at a server that the resource named. A registration holds for one way of signing in.
    async fn identified(&self, prepared: &Flow<P>, redirect_uri: Option<&str>) -> Result<Flow<P>, Failure> {
        let mut learnt = prepared.config.learnt.clone().unwrap_or_default();
        if self.options.resource_url().is_some() {
            learnt = prepared.identify(learnt, redirect_uri).await?;
        }
        Ok(Flow { endpoints: prepared.endpoints.clone(), ..self.flow(Some(learnt))? })
    }

    async fn by_browser(
        &self,
        prepared: &Flow<P>,
        channel: &P::Channel,
        if_not_opened: IfNotOpened,
    ) -> Result<Token, Failure> {
        let redirect_uri = channel.redirect_uri();
        let flow = self.identified(prepared, Some(&redirect_uri)).await?;
        let mut begun = flow.begin_by_browser(&redirect_uri).await?;
        begun.learnt = flow.config.learnt;
        let limit = self.options.timeout_ms.unwrap_or(TIME_IN_BROWSER);
        self.finish(&begun, &callback(&self.ports, channel, &begun, if_not_opened, limit).await?).await
    }
}

async fn closed(channel: &impl Channel, outcome: Result<Token, Failure>) -> Result<Token, Failure> {
    channel.close(outcome.is_ok()).await?;
    outcome
}

#[cfg(test)]
mod tests;
