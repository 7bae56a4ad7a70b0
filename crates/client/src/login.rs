//! A program's sign-in as a whole: what to find out first, whether by browser or by device, and the fallback.

use postern_wire::{ErrorCode, Millis};

use crate::{
    browser::{Browser, Channel, IfNotOpened, callback},
    code::Begun,
    device::Started,
    failure::Failure,
    flow::Flow,
    learnt::Learnt,
    options::{Method, Options},
    ports::{KeyMaker, Ports},
    registration::Way,
    status::Status,
    token::Token,
};

const TIME_IN_BROWSER: Millis = 300_000;

#[non_exhaustive]
pub struct Login<P> {
    pub(crate) ports: P,
    pub(crate) options: Options,
}

impl<P: Ports + Clone> Login<P> {
    pub fn new(ports: P, options: Options) -> Self {
        Self { ports, options }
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
        let flow = self.flow(begun.learnt.clone())?;
        let outcome = flow.finish_by_browser(begun, callback).await;
        // A person who said no was asked by a server that knows the client.
        let is_denial = |failure: &Failure| failure.message.starts_with(ErrorCode::AccessDenied.as_str());
        if outcome.as_ref().err().is_none_or(is_denial) {
            flow.settle_registration(true).await;
        }
        outcome
    }

    pub(crate) async fn resume(&self) -> Result<Flow<P>, Failure> {
        Flow::resume(self.ports.clone(), &self.options).await
    }

    pub(crate) fn flow(&self, learnt: Option<Learnt>) -> Result<Flow<P>, Failure> {
        Flow::new(self.ports.clone(), &self.options, learnt)
    }
}

impl<P: Ports + KeyMaker + Browser + Clone> Login<P> {
    /// A token that needs no prompt, if there is one. `rejected` is an access token that an API has just refused.
    pub async fn stored(&self, rejected: Option<&str>) -> Result<Option<Token>, Failure> {
        match self.resume().await?.stored(rejected).await? {
            None if self.options.machine().is_some() => self.sign_in(None).await.map(Some),
            token => Ok(token),
        }
    }

    /// A new sign-in, whatever is stored. `challenge` is the header of the refusal that called for it.
    pub async fn sign_in(&self, challenge: Option<&str>) -> Result<Token, Failure> {
        if self.options.method == Some(Method::Browser) {
            // First, while a web browser still counts a popup as the person's click.
            let channel = self.ports.open_channel().await?;
            let attempt = async { self.by_browser(&self.prepare(challenge).await?, &channel, IfNotOpened::Wait).await };
            return closed(&channel, attempt.await).await;
        }
        let flow = self.prepare(challenge).await?;
        if let Some(machine) = self.options.machine() {
            return self.identified(&flow, Way::Device).await?.sign_in_as(machine).await;
        }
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
        let (flow, started) = self.start_device(&flow, self.ports.can_confirm()).await?;
        flow.await_approval(&started).await
    }

    /// With what a new sign-in has to find out or make first. Nobody is asked for a token that could not be kept.
    pub(crate) async fn prepare(&self, challenge: Option<&str>) -> Result<Flow<P>, Failure> {
        let mut learnt = Learnt::default();
        if self.options.resource_url().is_some() {
            learnt = self.flow(None)?.locate(challenge).await?;
        }
        if self.options.makes_key {
            learnt.dpop_key = Some(self.ports.new_key().await?);
        }
        let flow = self.flow(Some(learnt))?;
        self.ports.reserve().await?;
        flow.warn_of_replacing().await?;
        Ok(flow)
    }

    fn continued(&self, prepared: &Flow<P>, learnt: Learnt) -> Result<Flow<P>, Failure> {
        Ok(Flow { endpoints: prepared.endpoints.clone(), ..self.flow(Some(learnt))? })
    }

    /// With an earlier registration at the server that the resource named, if one serves.
    async fn recalled(&self, prepared: &Flow<P>, way: Way<'_>) -> Option<Flow<P>> {
        let learnt = prepared.config.learnt.as_ref().filter(|_| self.options.resource_url().is_some())?;
        self.continued(prepared, prepared.recall(learnt, way).await?).ok()
    }

    /// With the client's id at a server that the resource named, for which it may have to register.
    async fn identified(&self, prepared: &Flow<P>, way: Way<'_>) -> Result<Flow<P>, Failure> {
        let mut learnt = prepared.config.learnt.clone().unwrap_or_default();
        if self.options.resource_url().is_some() {
            learnt = prepared.identify(learnt, way).await?;
        }
        let flow = self.continued(prepared, learnt)?;
        flow.settle_registration(true).await;
        Ok(flow)
    }

    /// A registration that the server no longer knows is made again.
    pub(crate) async fn start_device(
        &self,
        prepared: &Flow<P>,
        can_confirm: bool,
    ) -> Result<(Flow<P>, Started), Failure> {
        if let Some(flow) = self.recalled(prepared, Way::Device).await {
            match flow.start_device(can_confirm).await {
                Err(failure) if failure.is_of_client() => flow.settle_registration(false).await,
                outcome => return Ok((flow, outcome?)),
            }
        }
        let flow = self.identified(prepared, Way::Device).await?;
        let started = flow.start_device(can_confirm).await?;
        Ok((flow, started))
    }

    async fn by_browser(
        &self,
        prepared: &Flow<P>,
        channel: &P::Channel,
        if_not_opened: IfNotOpened,
    ) -> Result<Token, Failure> {
        let redirect_uri = channel.redirect_uri();
        let way = Way::Browser { redirect_uri: &redirect_uri, may_fall_back: self.options.method.is_none() };
        let flow = match self.recalled(prepared, way).await {
            // A server that has pruned the client tells only the browser. So it is dropped until the browser is back.
            Some(flow) => {
                flow.settle_registration(false).await;
                flow
            }
            None => self.identified(prepared, way).await?,
        };
        let mut begun = flow.begin_by_browser(&redirect_uri).await?;
        begun.learnt.clone_from(&flow.config.learnt);
        let limit = self.options.timeout_ms.unwrap_or(TIME_IN_BROWSER);
        let returned = callback(&self.ports, channel, &begun, if_not_opened, limit).await;
        if returned.as_ref().is_err_and(Failure::is_no_browser) {
            flow.settle_registration(true).await;
        }
        self.finish(&begun, &returned?).await
    }
}

async fn closed(channel: &impl Channel, outcome: Result<Token, Failure>) -> Result<Token, Failure> {
    channel.close(outcome.is_ok()).await?;
    outcome
}

#[cfg(test)]
mod tests;
