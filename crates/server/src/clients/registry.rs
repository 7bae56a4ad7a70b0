//! The port that keeps the clients that have registered themselves.

use async_trait::async_trait;
use postern_wire::Millis;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{described::Described, managed::State};
use crate::{
    Failure, Server, Unavailable,
    client::{Client, Source},
};

pub(crate) const PREFIX: &str = "pst_cl_";

/// Its JSON is a stored format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Registered {
    pub(crate) described: Described,
    pub(crate) secret_digest: Option<String>,
    /// A client that registered while any could refresh still can, whatever it listed.
    #[serde(default)]
    pub(crate) is_held_to_grant_types: bool,
    /// A store has it under a hash of this, so the id of an older client is not known.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "State::is_active")]
    pub state: State,
}

impl Registered {
    /// What it has said of itself, in the keys of `CLIENTS`.
    #[doc(hidden)]
    pub fn definition(&self) -> Map<String, Value> {
        self.described.definition()
    }

    #[doc(hidden)]
    pub fn has_secret(&self) -> bool {
        self.secret_digest.is_some()
    }
}

#[async_trait(?Send)]
pub trait Registry {
    /// False if there is no room. Clients that were never given a token make room, oldest first.
    async fn put(&self, id: &str, client: &Registered, expires_at: Millis) -> Result<bool, Unavailable>;

    /// The client, and when it expires.
    async fn get(&self, id: &str) -> Result<Option<(Registered, Millis)>, Unavailable>;

    async fn keep_until(&self, id: &str, expires_at: Millis) -> Result<(), Unavailable>;
}

pub(crate) fn registry(server: &Server) -> Option<&dyn Registry> {
    server.ports.registry.as_deref().filter(|_| server.settings.registration.dynamic)
}

pub(super) async fn find(server: &Server, id: &str) -> Result<Option<Client>, Failure> {
    let Some(registry) = registry(server).filter(|_| id.starts_with(PREFIX) && id.len() == PREFIX.len() + 22) else {
        return Ok(None);
    };
    let found = registry.get(id).await?.filter(|(client, _)| client.state.is_active());
    let Some((Registered { described, secret_digest, is_held_to_grant_types, .. }, expires_at)) = found else {
        return Ok(None);
    };
    let client = described.into_client(server, id, Source::Registration(expires_at));
    Ok(Some(Client { secret_digest, may_refresh: client.may_refresh || !is_held_to_grant_types, ..client }))
}

/// A client outlives every grant that it has. It is given time to spare, so that few uses write.
pub(super) async fn keep_alive(server: &Server, client: &Client) {
    let (Source::Registration(expires_at), Some(registry)) = (&client.source, registry(server)) else { return };
    let lifetimes = &server.settings.lifetimes;
    let needed = lifetimes.refresh_idle.max(lifetimes.unused_client);
    if *expires_at < server.now() + 2 * needed
        && let Err(Unavailable(cause)) = registry.keep_until(&client.id, server.now() + 3 * needed).await
    {
        server.runtime().warn(&cause);
    }
}
