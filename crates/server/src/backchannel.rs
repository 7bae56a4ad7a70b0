//! Back-Channel Logout 1.0: tells a client that a session which it was signed in by has ended.

use std::rc::Rc;

use postern_wire::base64url;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{
    Server, Unavailable, clients,
    http::{Outbound, Outgoing},
};

const EVENT: &str = "http://schemas.openid.net/event/backchannel-logout";
/// In seconds. Each try has a new token.
const LIFETIME: u64 = 120;

/// Its JSON is a stored format.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Notice {
    pub(crate) client_id: String,
    pub(crate) subject: String,
    pub(crate) session: String,
}

/// A request that is signed, and needs nothing more of the server.
pub(crate) struct Delivery {
    client_id: String,
    request: Outgoing,
    outbound: Rc<dyn Outbound>,
}

impl Notice {
    /// `None` if the client no longer asks to be told.
    pub(crate) async fn signed(&self, server: &Server) -> Result<Option<Delivery>, Unavailable> {
        let (Some(client), Some(tokens), Some(outbound)) =
            (clients::listed(server, &self.client_id).await?, &server.ports.tokens, server.ports.outbound.clone())
        else {
            return Ok(None);
        };
        let Some(uri) = &client.backchannel_logout_uri else { return Ok(None) };
        let now = server.now() / 1000;
        let claims = json!({
            "iss": server.settings.issuer.url(),
            "aud": self.client_id,
            "sub": self.subject,
            "sid": self.session,
            "iat": now,
            "exp": now + LIFETIME,
            "jti": base64url(&server.runtime().random::<16>()),
            "events": { EVENT: {} },
        });
        let token = tokens.keyring.sign(server, client.id_token_algorithm, "logout+jwt", &claims).await?;
        let request = Outgoing::post(uri, "application/x-www-form-urlencoded", format!("logout_token={token}"));
        Ok(Some(Delivery { client_id: self.client_id.clone(), request, outbound }))
    }
}

impl Delivery {
    pub(crate) async fn send(self) -> Result<(), Unavailable> {
        let what = format!("The backchannel_logout_uri of {}", self.client_id);
        let reply =
            self.outbound.send(&self.request).await.map_err(|Unavailable(cause)| Unavailable::because(&what, cause))?;
        if reply.is_success() { Ok(()) } else { Err(Unavailable(format!("{what} answered {}.", reply.status))) }
    }
}
