//! A host app's hooks, behind the server's ports. Postern learns nothing here of what a user or a token is.
//!
//! Hooks take and give JSON. [`Webhooks`] carries it to another server, and the npm package's library to a function.

mod accounts;
mod identity;
mod issuer;
mod pages;
mod sinks;
mod webhooks;

use std::rc::Rc;

use async_trait::async_trait;
use postern_server::{
    Failure, Ports, Runtime, Server, Unavailable,
    clients::{Client, Clients},
    http::Request,
    issuer::Issuer,
};
use serde_json::{Value, json};
pub use webhooks::Webhooks;

const HOOKS: &[&str] = &[
    "accountPolicy",
    "prepareUser",
    "checkAccount",
    "claims",
    "resolveUserSession",
    "onAnonymousVisitor",
    "issueAccessToken",
    "validateRedirectUri",
    "pageRenderer",
    "deliver",
    "audit",
];

#[async_trait(?Send)]
pub trait Hooks {
    fn has(&self, hook: &str) -> bool;

    /// Fails if the hook throws or takes too long. `request` is the browser's, for the hooks that are given it.
    async fn call(&self, hook: &str, argument: Value, request: Option<&Request>) -> Result<Value, Unavailable>;
}

/// It is given a hook's name and what went wrong.
type OnFailure = Rc<dyn Fn(&str, &str)>;

/// Serves each port from the hooks. It is `Clone` so that work can outlive a reply.
#[derive(Clone)]
pub struct Host {
    hooks: Rc<dyn Hooks>,
    runtime: Rc<dyn Runtime>,
    /// `HOST.pages`, if it is set.
    pages: Option<Vec<&'static str>>,
    on_failure: Option<OnFailure>,
    /// False for a host that draws every page from its JSON.
    pub has_default_page: bool,
    /// Whether a client that is in no list may ask.
    pub takes_any_client: bool,
}

impl Host {
    pub fn new(hooks: Rc<dyn Hooks>, runtime: Rc<dyn Runtime>) -> Self {
        Self { hooks, runtime, pages: None, on_failure: None, has_default_page: true, takes_any_client: false }
    }

    #[doc(hidden)]
    pub fn telling(self, on_failure: impl Fn(&str, &str) + 'static) -> Self {
        Self { on_failure: Some(Rc::new(on_failure)), ..self }
    }

    pub fn has(&self, hook: &str) -> bool {
        self.hooks.has(hook)
    }

    /// Puts a hook in the place of each built-in part that the host has one for.
    pub fn take_over(&self, mut ports: Ports) -> Ports {
        if ["resolveUserSession", "onAnonymousVisitor", "checkAccount"].iter().any(|hook| self.has(hook)) {
            ports.identity = self.identity(Some(ports.identity).filter(|_| !self.has("resolveUserSession")));
        }
        if self.has("issueAccessToken") {
            ports.issuer = self.issuer();
        }
        if self.has("claims") {
            ports.claims = Some(Rc::new(self.clone()));
        }
        if self.has("audit") {
            ports.audit = Rc::new(self.clone());
        }
        if self.has("pageRenderer") || !self.has_default_page {
            ports.renderer = Some(Rc::new(self.clone()));
        }
        ports.clients = Rc::new(HostClients { host: self.clone(), built_in: ports.clients });
        ports
    }

    pub fn issuer(&self) -> Rc<dyn Issuer> {
        Rc::new(self.clone())
    }

    /// Calls a hook, and has `read` make sense of its answer. Whatever goes wrong, the log will name the hook.
    async fn ask<T>(
        &self,
        hook: &str,
        argument: Value,
        request: Option<&Request>,
        read: impl FnOnce(Value) -> Result<T, &'static str>,
    ) -> Result<T, Unavailable> {
        let outcome = match self.hooks.call(hook, argument, request).await {
            Ok(answer) => read(answer).map_err(|expected| format!("The hook {hook} must return {expected}.")),
            Err(Unavailable(cause)) => Err(format!("The hook {hook} failed: {cause}")),
        };
        outcome.inspect_err(|cause| self.on_failure.iter().for_each(|tell| tell(hook, cause))).map_err(Unavailable)
    }
}

struct HostClients {
    host: Host,
    built_in: Rc<dyn Clients>,
}

#[async_trait(?Send)]
impl Clients for HostClients {
    async fn note_use(&self, server: &Server, client: &Client) {
        self.built_in.note_use(server, client).await;
    }

    async fn find(&self, server: &Server, request: &Request, id: &str) -> Result<Option<Client>, Failure> {
        if self.host.takes_any_client {
            Ok(Client::unlisted(id))
        } else {
            self.built_in.find(server, request, id).await
        }
    }

    async fn recall(&self, server: &Server, request: &Request, id: &str) -> Result<Option<Client>, Failure> {
        if self.host.takes_any_client {
            Ok(Client::unlisted(id))
        } else {
            self.built_in.recall(server, request, id).await
        }
    }

    async fn allows_redirect(&self, client: &Client, uri: &str) -> Result<bool, Unavailable> {
        if !self.host.has("validateRedirectUri") {
            return self.built_in.allows_redirect(client, uri).await;
        }
        let argument = json!({ "clientId": client.id(), "redirectUri": uri });
        self.host.ask("validateRedirectUri", argument, None, |answer| answer.as_bool().ok_or("true or false")).await
    }
}
