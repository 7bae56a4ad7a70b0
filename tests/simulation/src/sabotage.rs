//! Ways to take a guard out from outside the product, to show that the ledger would miss it.

use std::rc::Rc;

use async_trait::async_trait;
use postern_server::{
    Failure, Server, Unavailable,
    follow_ups::Work,
    http::{Request, Response},
    identity::{Identity, Resume, Visitor},
};
use serde_json::Value;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sabotage {
    /// Text in the store's statements, and what to put in its place.
    Sql(&'static str, &'static str),
    /// The gate is told that nothing has changed since any approval.
    NoGate,
    /// One isolate keeps the first settings for good.
    StaleIsolate,
    /// A forged signature passes.
    AnySignature,
}

/// The same users, with the trait's default `standing` and `rules`.
pub struct Ungated(pub Rc<dyn Identity>);

#[async_trait(?Send)]
impl Identity for Ungated {
    async fn visitor(&self, server: &Server, request: &Request) -> Result<Option<Visitor>, Unavailable> {
        self.0.visitor(server, request).await
    }

    fn follow_up(&self, server: &Server, id: &str, task: &Value) -> Work {
        self.0.follow_up(server, id, task)
    }

    async fn sign_in(&self, server: &Server, request: &Request, resume: &Resume<'_>) -> Result<Response, Failure> {
        self.0.sign_in(server, request, resume).await
    }

    async fn serve(&self, server: &Server, path: &str, request: &Request) -> Option<Result<Response, Failure>> {
        self.0.serve(server, path, request).await
    }
}
