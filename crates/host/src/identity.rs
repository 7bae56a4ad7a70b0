//! Who is at a browser, and where a stranger goes, as the host says.

use std::rc::Rc;

use async_trait::async_trait;
use postern_server::{
    Failure, Server, Unavailable,
    follow_ups::{FollowUp, Work},
    http::{Request, Response, SameSite},
    identity::{FarDevice, Holder, Identity, Resume, Standing, Visitor},
    issuer::Approval,
    login_required,
    standing::Rules,
};
use postern_wire::text::{is_unprintable, printable};
use serde_json::{Map, Value, json};

use crate::{Host, pages::read_response};

struct HostIdentity {
    host: Host,
    /// Knows the sessions, if the host does not.
    built_in: Option<Rc<dyn Identity>>,
}

impl Host {
    pub fn identity(&self, built_in: Option<Rc<dyn Identity>>) -> Rc<dyn Identity> {
        Rc::new(HostIdentity { host: self.clone(), built_in })
    }
}

fn read_visitor(answer: Value) -> Result<Option<Visitor>, &'static str> {
    const EXPECTED: &str = "null, or { accountId } with text of 1 to 255 bytes and claims of 4 KB at most";
    let subject = match answer.get("accountId") {
        _ if answer.is_null() => return Ok(None),
        Some(Value::String(id)) if !id.trim().is_empty() && id.len() <= 255 && !id.contains(is_unprintable) => {
            id.clone()
        }
        Some(Value::Number(id)) if !id.is_f64() => id.to_string(),
        _ => return Err(EXPECTED),
    };
    let mut visitor = Visitor::new(subject);
    visitor.claims = read_claims(&answer).ok_or(EXPECTED)?.unwrap_or_default();
    if let Some(label) = answer.get("label").or(visitor.claims.get("email")).and_then(Value::as_str) {
        visitor.label = printable(label, 200);
    }
    visitor.signed_in_at = answer.get("signedInAt").and_then(Value::as_u64);
    Ok(Some(visitor))
}

/// The outer `None` is for claims that are no object of 4 KB at most.
fn read_claims(answer: &Value) -> Option<Option<Map<String, Value>>> {
    match answer.get("claims") {
        None | Some(Value::Null) => Some(None),
        Some(all @ Value::Object(claims)) if all.to_string().len() <= 4096 => Some(Some(claims.clone())),
        Some(_) => None,
    }
}

fn read_standing(answer: Value) -> Result<Standing, &'static str> {
    match (answer.get("active").and_then(Value::as_bool), read_claims(&answer)) {
        (Some(false), _) => Ok(Standing::Refused("This account is no longer active.".into())),
        (Some(true), Some(claims)) => Ok(claims.map_or(Standing::AsApproved, Standing::WithClaims)),
        _ => Err("{ active, claims? }, with true or false and claims of 4 KB at most"),
    }
}

impl HostIdentity {
    /// The built-in users, unless strangers leave them for the host's own pages.
    fn own_pages(&self) -> Option<&Rc<dyn Identity>> {
        self.built_in.as_ref().filter(|_| !self.host.has("onAnonymousVisitor"))
    }

    async fn send_away(
        &self,
        server: &Server,
        request: &Request,
        resume: &Resume<'_>,
        switch: bool,
    ) -> Result<Response, Failure> {
        if !self.host.has("onAnonymousVisitor") {
            return Err(login_required());
        }
        let url = format!("{}{}", server.settings.issuer.origin(), resume.path);
        let argument = json!({ "pendingId": resume.pending_id, "flow": resume.flow, "resumeUrl": url, "switchAccount": switch, "loginHint": resume.login_hint, "signedInSince": resume.signed_in_since });
        let read = |answer| read_response(answer, Response::empty(200)).ok_or("a Response");
        Ok(server.with_bookmark(resume, self.host.ask("onAnonymousVisitor", argument, Some(request), read).await?))
    }
}

#[async_trait(?Send)]
impl Identity for HostIdentity {
    async fn visitor(&self, server: &Server, request: &Request) -> Result<Option<Visitor>, Unavailable> {
        match &self.built_in {
            Some(built_in) => built_in.visitor(server, request).await,
            None => self.host.ask("resolveUserSession", Value::Null, Some(request), read_visitor).await,
        }
    }

    async fn honours(&self, approval: &Approval) -> Result<bool, Unavailable> {
        match &self.built_in {
            Some(built_in) => built_in.honours(approval).await,
            None => Ok(true),
        }
    }

    /// For the built-in users the host may refuse, and their claims stay their own.
    async fn standing(&self, holder: Holder<'_>) -> Result<Standing, Unavailable> {
        let known = match &self.built_in {
            Some(built_in) => built_in.standing(holder).await?,
            None => Standing::among_host_users(holder.terms),
        };
        if matches!(known, Standing::Refused(_)) || !self.host.has("checkAccount") {
            return Ok(known);
        }
        let scopes: Vec<_> = holder.terms.scope.iter().collect();
        let argument = json!({ "accountId": holder.subject, "clientId": holder.terms.client_id, "scopes": scopes });
        let told = self.host.ask("checkAccount", argument, None, read_standing).await?;
        Ok(if self.built_in.is_none() || matches!(told, Standing::Refused(_)) { told } else { known })
    }

    fn rules(&self) -> Option<Rules> {
        self.built_in
            .as_ref()
            .map_or(Some(Rules::HostUsers), |it| it.rules())
            .filter(|_| !self.host.has("checkAccount"))
    }

    fn home(&self, server: &Server) -> String {
        self.built_in.as_ref().map_or_else(|| format!("{}/", server.settings.issuer.origin()), |it| it.home(server))
    }

    fn follow_up(&self, server: &Server, id: &str, task: &Value) -> Work {
        match &self.built_in {
            Some(built_in) => built_in.follow_up(server, id, task),
            None => Box::pin(async { Err(Unavailable("The built-in users are switched off.".into())) }),
        }
    }

    fn notice_of(&self, server: &Server, request: &Request, device: &FarDevice) -> Option<FollowUp> {
        self.built_in.as_ref()?.notice_of(server, request, device)
    }

    fn session_cookie(&self) -> Option<SameSite> {
        self.built_in.as_ref()?.session_cookie()
    }

    async fn sign_out(&self, server: &Server, request: &Request, response: Response) -> Result<Response, Failure> {
        match &self.built_in {
            Some(built_in) => built_in.sign_out(server, request, response).await,
            None => Ok(response),
        }
    }

    fn is_elsewhere(&self) -> bool {
        self.own_pages().is_none()
    }

    async fn sign_in(&self, server: &Server, request: &Request, resume: &Resume<'_>) -> Result<Response, Failure> {
        match self.own_pages() {
            Some(built_in) => built_in.sign_in(server, request, resume).await,
            None => self.send_away(server, request, resume, false).await,
        }
    }

    async fn switch_account(
        &self,
        server: &Server,
        request: &Request,
        resume: &Resume<'_>,
    ) -> Result<Response, Failure> {
        match &self.built_in {
            Some(built_in) => built_in.switch_account(server, request, resume).await,
            None => self.send_away(server, request, resume, true).await,
        }
    }

    async fn serve(&self, server: &Server, path: &str, request: &Request) -> Option<Result<Response, Failure>> {
        self.built_in.as_ref()?.serve(server, path, request).await
    }
}
