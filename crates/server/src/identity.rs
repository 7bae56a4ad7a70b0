//! The port that says who is at a browser, and where a stranger goes.

use async_trait::async_trait;
use cookie::SameSite;
use postern_wire::Millis;
use serde_json::{Map, Value};

pub use crate::standing::{Holder, Standing};
use crate::{
    Failure, Server, Unavailable,
    basis::{Basis, Remembered, SubjectKind},
    follow_ups::{FollowUp, Work},
    http::{Request, Response},
    issuer::Approval,
    pending::FlowKind,
    standing::Rules,
};

/// A signed-in person.
#[derive(Clone)]
#[non_exhaustive]
pub struct Visitor {
    pub subject: String,
    /// How the pages name the account, such as by its email address.
    pub label: String,
    /// Facts that a token may carry if its scope allows, such as `email`.
    pub claims: Map<String, Value>,
    pub signed_in_at: Option<Millis>,
    #[doc(hidden)]
    pub basis: Basis,
    #[doc(hidden)]
    pub remembered: Vec<Remembered>,
}

impl Visitor {
    pub fn new(subject: String) -> Self {
        Self {
            label: subject.clone(),
            subject,
            claims: Map::new(),
            signed_in_at: None,
            basis: Basis::of(SubjectKind::Host),
            remembered: Vec::new(),
        }
    }
}

/// A request that waits while its visitor signs in.
#[non_exhaustive]
pub struct Resume<'a> {
    pub flow: FlowKind,
    pub pending_id: &'a str,
    /// The path on this server that takes the request up again.
    pub path: &'a str,
    pub login_hint: Option<&'a str>,
    /// A sign-in from before this does not count.
    pub signed_in_since: Option<Millis>,
    /// The app that is asking.
    pub client_id: &'a str,
    pub client_name: &'a str,
    /// Whether it chose that name itself.
    pub is_unverified: bool,
    /// The mark of the only browser in which the request can go on, if it is tied to one.
    #[doc(hidden)]
    pub browser: Option<&'a str>,
    /// When it stops waiting.
    #[doc(hidden)]
    pub expires_at: Millis,
}

/// A device that was approved from another network.
#[doc(hidden)]
#[non_exhaustive]
pub struct FarDevice<'a> {
    pub approver: &'a Visitor,
    pub client_name: &'a str,
    pub is_unverified: bool,
    /// Its own claim.
    pub name: Option<String>,
    pub address: Option<&'a str>,
    pub place: Option<&'a str>,
    /// The page that ends its grant. A host's own token cannot be ended here.
    pub end_url: Option<String>,
}

#[async_trait(?Send)]
pub trait Identity {
    async fn visitor(&self, server: &Server, request: &Request) -> Result<Option<Visitor>, Unavailable>;

    /// Whether strangers leave for another app to sign in. The way back is then good only in their own browser.
    fn is_elsewhere(&self) -> bool {
        false
    }

    /// False if the account was closed, or has ended all its sign-ins, since it gave this approval.
    async fn honours(&self, _approval: &Approval) -> Result<bool, Unavailable> {
        Ok(true)
    }

    /// Asked before each token is issued, introspected or taken at one of the server's own routes.
    async fn standing(&self, _holder: Holder<'_>) -> Result<Standing, Unavailable> {
        Ok(Standing::AsApproved)
    }

    /// What lets the store of grants answer [`standing`](Self::standing) by itself, which keeps a refresh to one hop.
    #[doc(hidden)]
    fn rules(&self) -> Option<Rules> {
        None
    }

    /// Where an error page leads when nothing better is known.
    #[doc(hidden)]
    fn home(&self, server: &Server) -> String {
        format!("{}/", server.settings.issuer.origin())
    }

    /// Begins a follow-up that this identity recorded.
    #[doc(hidden)]
    fn follow_up(&self, _server: &Server, _id: &str, _task: &Value) -> Work {
        Box::pin(std::future::ready(Err(Unavailable("The built-in users are switched off.".into()))))
    }

    /// A message that tells the approver, to be recorded with the approval.
    #[doc(hidden)]
    fn notice_of(&self, _server: &Server, _request: &Request, _device: &FarDevice) -> Option<FollowUp> {
        None
    }

    /// `Some` if the sessions are its own to end.
    #[doc(hidden)]
    fn session_cookie(&self) -> Option<SameSite> {
        None
    }

    /// Ends the browser's session, and has `response` drop its cookies.
    #[doc(hidden)]
    async fn sign_out(&self, _server: &Server, _request: &Request, response: Response) -> Result<Response, Failure> {
        Ok(response)
    }

    /// Ends the session that an ID token names, wherever its browser is.
    #[doc(hidden)]
    async fn end_session(&self, _: &Server, _: &Request, _subject: &str, _sid: &str) -> Result<(), Failure> {
        Ok(())
    }

    /// Sends a stranger off to sign in.
    async fn sign_in(&self, server: &Server, request: &Request, resume: &Resume<'_>) -> Result<Response, Failure>;

    /// Lets the visitor come back as someone else.
    async fn switch_account(
        &self,
        server: &Server,
        request: &Request,
        resume: &Resume<'_>,
    ) -> Result<Response, Failure> {
        self.sign_in(server, request, resume).await
    }

    /// Serves the identity's own routes. `path` is relative to the issuer.
    async fn serve(&self, _server: &Server, _path: &str, _request: &Request) -> Option<Result<Response, Failure>> {
        None
    }
}
