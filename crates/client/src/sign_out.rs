//! Signs out: clears the store, and revokes the grant where the server allows it (RFC 7009).

use crate::{
    endpoints::required,
    failure::Failure,
    flow::Flow,
    ports::{Ports, locked},
    record::{Record, foreign},
};

impl<P: Ports> Flow<P> {
    /// The store is cleared first, so that it is cleared whatever becomes of the server or of this process.
    pub(crate) async fn sign_out(&self) -> Result<(), Failure> {
        // A full disk has no room for a lock, and must not keep anybody signed in.
        let record = match locked(&self.ports, self.take()).await {
            Ok(record) => record,
            Err(_) => self.take().await?,
        };
        let Some(record) = record else { return Ok(()) };
        match self.revoke(&record).await {
            Ok(()) => Ok(()),
            Err(failure) => {
                let (code, message) = (&failure.code, &failure.message);
                self.warn(&format!("Signed out here, but the server could not be told ({code}: {message})")).await
            }
        }
    }

    /// Clears the store, unless it holds a sign-in that this client was not asked about.
    async fn take(&self) -> Result<Option<Record>, Failure> {
        let stored = self.ports.load().await.ok().flatten();
        if let Some(other) = stored.as_ref().and_then(|it| foreign(&self.config, it)) {
            self.warn(&format!("The stored sign-in is another one, at {other}. It stays.")).await?;
            return Ok(None);
        }
        self.ports.clear().await?;
        Ok(stored.and_then(|it| Record::read(&self.config, it)))
    }

    async fn revoke(&self, record: &Record) -> Result<(), Failure> {
        let Some(url) = self.endpoints().await?.revocation else { return Ok(()) };
        let (token, hint) = match &record.token.refresh_token {
            Some(token) => (token.expose(), "refresh_token"),
            None => (record.token.access_token.expose(), "access_token"),
        };
        let mut call =
            self.post(required(Some(&url), "revocation")?, vec![("token", token), ("token_type_hint", hint)]);
        call.http.timeout = 5000;
        let reply = self.send_patiently(&call).await?;
        if (200..300).contains(&reply.head.status) { Ok(()) } else { Err(reply.failure()) }
    }
}
