//! Hands out the stored token, and renews it silently when it is about to expire (RFC 6749 §6).

use postern_wire::ErrorCode;

use crate::{
    failure::Failure,
    flow::Flow,
    ports::{Ports, locked},
    record::Record,
    token::Token,
};

impl<P: Ports> Flow<P> {
    /// A token that needs no prompt, if there is one. `rejected` is an access token that an API has just refused.
    pub(crate) async fn stored(&self, rejected: Option<&str>) -> Result<Option<Token>, Failure> {
        let Some(seen) = self.load_covering().await? else { return Ok(None) };
        let is_rejected = rejected == Some(seen.token.access_token.expose());
        let (now, has_refresh_token) = (self.ports.now(), seen.token.refresh_token.is_some());
        let is_doubtful = seen.is_from_the_future(now) && (has_refresh_token || self.config.machine.is_some());
        let record = if seen.is_fresh(now) && !is_rejected && !is_doubtful {
            Some(seen)
        } else if has_refresh_token {
            match locked(&self.ports, self.renew(&seen)).await {
                // An outage or a full disk is no reason to hold back a token that still works.
                Err(failure)
                    if (failure.is_network() || failure.is_store())
                        && !is_rejected
                        && seen.token.lasts(1, self.ports.now()) =>
                {
                    self.warn(&format!("The token is about to expire and was not renewed. {}", failure.message))
                        .await?;
                    Some(seen)
                }
                outcome => outcome?,
            }
        } else {
            None
        };
        Ok(record.map(|record| record.token.handed_out(self.ports.now())))
    }

    async fn load_covering(&self) -> Result<Option<Record>, Failure> {
        Ok(self.load().await?.filter(|record| record.covers(&self.config)))
    }

    /// Reads again under the lock, as another process may have renewed while this one waited.
    async fn renew(&self, seen: &Record) -> Result<Option<Record>, Failure> {
        let Some(old) = self.load_covering().await? else { return Ok(None) };
        if old.token.access_token.expose() != seen.token.access_token.expose() && old.token.lasts(1, self.ports.now()) {
            return Ok(Some(old));
        }
        let Some(refresh_token) = old.token.refresh_token else { return Ok(None) };
        // A refresh token may work only once, so it is not spent unless its successor can be kept.
        self.ports.reserve().await?;
        let endpoints = self.endpoints().await?;
        let pairs = vec![("grant_type", "refresh_token"), ("refresh_token", refresh_token.expose())];
        let mut call = self.post(endpoints.token()?, self.with_resource(pairs));
        (call.http.cancellable, call.http.timeout) = (false, 10_000);

        let mut token = match self.send_patiently(&call).await?.token() {
            Err(error) if error.is(ErrorCode::InvalidGrant) => return self.forget(refresh_token.expose()).await,
            // A client that registered itself may have been pruned, and registers again at its next sign-in.
            Err(error)
                if error.is(ErrorCode::InvalidClient)
                    && self.config.learnt.as_ref().is_some_and(|it| it.client_id.is_some()) =>
            {
                self.note_registration(false).await;
                return self.forget(refresh_token.expose()).await;
            }
            outcome => outcome?,
        };
        token.refresh_token = token.refresh_token.or(Some(refresh_token));
        token.scope = token.scope.or(old.token.scope);
        let record = Record::issued(&self.config, token, old.requested, self.ports.now());
        self.ports.save_successor(&record.write(&self.config, self.ports.now())).await?;
        Ok(Some(record))
    }

    /// Clears the store only if it still holds the token that failed: a store may have no lock.
    async fn forget(&self, dead: &str) -> Result<Option<Record>, Failure> {
        match self.load_covering().await? {
            Some(record) if record.token.refresh_token.as_ref().is_some_and(|token| token.expose() == dead) => {
                self.ports.clear().await.map(|()| None)
            }
            newer => Ok(newer.filter(|record| record.token.lasts(1, self.ports.now()))),
        }
    }
}
