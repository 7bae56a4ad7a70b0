//! Who the clients are: those in the settings, those that an admin has added, and the port for the rest.

mod assertion;
mod authenticate;
pub(crate) mod described;
mod document;
#[doc(hidden)]
pub mod managed;
pub(crate) mod registry;

use std::rc::Rc;

use async_trait::async_trait;

pub use crate::client::Client;
use crate::{Failure, Server, Unavailable, http::Request};

pub(crate) use authenticate::{authenticate, authenticate_confidential, named_by};

pub(crate) use document::count_fetch;
pub use registry::{Registered, Registry};

#[async_trait(?Send)]
pub trait Clients {
    /// A client that is not in the settings.
    async fn find(&self, server: &Server, request: &Request, id: &str) -> Result<Option<Client>, Failure>;

    /// The client of a grant, for a request that is not that client's own.
    #[doc(hidden)]
    async fn recall(&self, server: &Server, request: &Request, id: &str) -> Result<Option<Client>, Failure> {
        self.find(server, request, id).await
    }

    /// It is asked only about redirects that could be registered: never about a script's scheme, say.
    async fn allows_redirect(&self, client: &Client, uri: &str) -> Result<bool, Unavailable> {
        Ok(client.lists_redirect(uri))
    }

    /// A self-registered client has been given a token.
    async fn note_use(&self, _server: &Server, _client: &Client) {}
}

/// The clients that `REGISTRATION` lets describe themselves.
pub(crate) struct SelfRegistered;

#[async_trait(?Send)]
impl Clients for SelfRegistered {
    async fn find(&self, server: &Server, request: &Request, id: &str) -> Result<Option<Client>, Failure> {
        if id.starts_with("https://") {
            document::find(server, request, id).await
        } else {
            registry::find(server, id).await
        }
    }

    async fn recall(&self, server: &Server, _: &Request, id: &str) -> Result<Option<Client>, Failure> {
        if id.starts_with("https://") { Ok(document::recall(server, id)) } else { registry::find(server, id).await }
    }

    async fn note_use(&self, server: &Server, client: &Client) {
        registry::keep_alive(server, client).await;
    }
}

/// A client of the operator's own.
pub(crate) async fn listed(server: &Server, id: &str) -> Result<Option<Rc<Client>>, Unavailable> {
    match server.settings.clients.get(id) {
        Some(listed) => Ok(Some(Rc::clone(listed))),
        None => managed::find(server, id).await,
    }
}

impl Server {
    /// The name of one of the operator's clients. Any other goes by its id, and so does each in an outage.
    #[doc(hidden)]
    pub async fn name_of_client(&self, id: &str) -> String {
        listed(self, id).await.ok().flatten().map_or_else(|| id.into(), |client| client.name.clone())
    }
}

pub(crate) async fn find(server: &Server, request: &Request, id: &str) -> Result<Option<Rc<Client>>, Failure> {
    match listed(server, id).await? {
        Some(listed) => Ok(Some(listed)),
        None => Ok(server.ports.clients.find(server, request, id).await?.map(Rc::new)),
    }
}

pub(crate) async fn recall(server: &Server, request: &Request, id: &str) -> Result<Option<Rc<Client>>, Failure> {
    match listed(server, id).await? {
        Some(listed) => Ok(Some(listed)),
        None => Ok(server.ports.clients.recall(server, request, id).await?.map(Rc::new)),
    }
}
