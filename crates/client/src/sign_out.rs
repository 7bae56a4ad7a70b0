//! Signs out: clears the store, and revokes the grant where the server allows it (RFC 7009).

use crate::{endpoints::required, failure::Failure, flow::Flow, ports::Ports, record::Record};

impl<P: Ports> Flow<P> {
    /// The store is cleared first, so that it is cleared whatever becomes of the server or of this process.
    pub(crate) async fn sign_out(&self) -> Result<(), Failure> {
        let take = async {
            let record = self.load().await.ok().flatten();
            self.ports.clear().await.map(|()| record)
        };
        let record = match self.locked(take).await {
            Ok(record) => record,
            Err(_) => return self.ports.clear().await,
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
