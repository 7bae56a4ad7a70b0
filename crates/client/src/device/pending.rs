//! A device sign-in in two steps, which two processes may take. Between them the device code waits in the store's notes.

use postern_wire::{DevicePrompt, ErrorCode, Millis};
use serde_json::Value;

use super::{Patience, Started};
use crate::{
    browser::Browser,
    failure::Failure,
    fields::{Fields, object, to_json},
    learnt::Learnt,
    login::Login,
    notes::Notes,
    ports::{KeyMaker, Ports, locked},
    token::Token,
};

const PENDING: &str = "pending";
/// A code with less time left is not worth showing again.
const WORTH_SHOWING: Millis = 120_000;

impl<P: Ports + KeyMaker + Browser + Clone> Login<P> {
    /// The first step. Taken twice it gives the same code, which the person may be approving, unless `is_forced`.
    pub async fn begin_later(&self, is_forced: bool) -> Result<DevicePrompt, Failure> {
        let seen = self.pending().await?;
        if let Some(prompt) = self.still_good(seen.as_ref()).filter(|_| !is_forced) {
            return Ok(prompt);
        }
        // The digits of a far approval can be given to the second step.
        let (flow, started) = self.start_device(&self.prepare(None).await?, true).await?;
        let learnt = flow.config.learnt.as_ref().map(to_json);
        let pending = object([("asked", self.asked()), ("learnt", learnt.into()), ("started", started.to_json())]);
        let keep = async {
            let notes = Notes::load(&self.ports).await?;
            let rival = notes.get(PENDING).filter(|now| Some(*now) != seen.as_ref());
            match self.still_good(rival) {
                Some(prompt) => Ok(prompt),
                None => notes.save_with(&self.ports, PENDING, pending.into()).await.map(|()| started.reply.prompt),
            }
        };
        locked(&self.ports, keep).await
    }
}

impl<P: Ports + Clone> Login<P> {
    /// The second step, at the server of the first. `None` if no sign-in waits. Unless it `may_wait`, it fails with
    /// `authorization_pending` while nobody has decided.
    pub async fn finish_later(mut self, may_wait: bool) -> Result<Option<Token>, Failure> {
        let Some(pending) = self.pending().await? else { return Ok(None) };
        let (Some(asked), Some(started)) = (pending.get("asked"), pending.get("started").and_then(Started::read))
        else {
            return Ok(None);
        };
        self.options.issuer = asked.owned("issuer");
        self.options.client_id = asked.owned("clientId");
        self.options.resource = asked.owned("resource");
        self.options.scope = Vec::from_iter(asked.owned("scope"));
        let flow = self.flow(pending.get("learnt").map(Learnt::read))?;
        self.ports.reserve().await?;
        let outcome = match flow.poll(&started, if may_wait { Patience::UntilDecided } else { Patience::Once }).await {
            Ok(token) => flow.keep(token).await.map(Some),
            Err(failure) if is_final(&failure) => Err(failure),
            Err(failure) => return Err(failure),
        };
        // A code that is left behind is spent, and does no harm.
        _ = self.drop_pending(Some(&pending)).await;
        outcome
    }

    /// Forgets the sign-in that waits, if there is one.
    pub async fn abandon(&self) -> Result<(), Failure> {
        self.drop_pending(self.pending().await?.as_ref()).await
    }

    async fn pending(&self) -> Result<Option<Value>, Failure> {
        Ok(Notes::load(&self.ports).await?.get(PENDING).cloned())
    }

    /// One that has been begun since stays.
    async fn drop_pending(&self, ended: Option<&Value>) -> Result<(), Failure> {
        let drop = async {
            let notes = Notes::load(&self.ports).await?;
            if notes.get(PENDING) == ended { notes.save_with(&self.ports, PENDING, Value::Null).await } else { Ok(()) }
        };
        if ended.is_some() { locked(&self.ports, drop).await } else { Ok(()) }
    }

    fn asked(&self) -> Value {
        let options = &self.options;
        Value::Object(object([
            ("issuer", options.issuer.clone().into()),
            ("clientId", options.client_id.clone().into()),
            ("resource", options.resource.clone().into()),
            ("scope", options.scope.join(" ").into()),
        ]))
    }

    /// What to show of a sign-in that waits, if it is the one that is asked for now.
    fn still_good(&self, pending: Option<&Value>) -> Option<DevicePrompt> {
        let started = Started::read(pending.filter(|it| it.get("asked") == Some(&self.asked()))?.get("started")?)?;
        // With the clock put back, there is no telling how old it is.
        let age = self.ports.now().checked_sub(started.at)?;
        let left = started.lifetime().checked_sub(age).filter(|left| *left >= WORTH_SHOWING)?;
        Some(DevicePrompt { expires_in: (left / 1000) as u32, ..started.reply.prompt })
    }
}

/// Whether the code will never give a token.
fn is_final(failure: &Failure) -> bool {
    [ErrorCode::AccessDenied, ErrorCode::ExpiredToken, ErrorCode::InvalidGrant].into_iter().any(|code| failure.is(code))
}
