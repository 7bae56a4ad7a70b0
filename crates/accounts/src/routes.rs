//! The accounts as the server sees them: an `Identity` with routes of its own.

use async_trait::async_trait;
use postern_server::{
    Failure, Server, Unavailable,
    follow_ups::{FollowUp, Work},
    http::{Params, Request, Response, SameSite, with_query},
    identity::{FarDevice, Holder, Identity, Resume, Standing, Visitor},
    issuer::Approval,
    standing::Rules,
};
use serde_json::{Map, Value, json};

use crate::{
    Accounts,
    account::Op,
    admin,
    caller::{self, Caller},
    carried, entry, far_device, federation, follow_ups, mfa, passkeys, password, self_service, session,
    sign_in::{App, Next, Purpose},
    steps, terms,
    visit::Visit,
    way_back,
};

impl Accounts {
    fn visit<'a>(&'a self, server: &'a Server, request: &'a Request, params: Params) -> Visit<'a> {
        Visit { accounts: self, server, request, params }
    }

    async fn answer(&self, server: &Server, parts: &[&str], request: &Request) -> Result<Response, Failure> {
        let params = if request.method == "POST" { request.params()? } else { request.query()? };
        let visit = self.visit(server, request, params);
        // No page can make a browser send a bearer, and a program that brings no cookie has none to be tricked out of.
        let has_bearer = caller::bearer(&visit).is_some();
        if request.method != "GET" && !has_bearer && (request.is_from_browser() || request.header("cookie").is_some()) {
            request.require_same_origin(&server.settings)?;
        }
        carried::require_possible(&visit)?;
        match dispatch(&visit, parts).await.map(|response| carried::hand_over(&visit, response)) {
            Err(failure)
                if failure.status() == 401 && !request.wants_json() && !has_bearer && request.method != "DELETE" =>
            {
                Ok(Response::redirect(way_back::login_path(&visit, &back_after_sign_in(&visit))))
            }
            outcome => outcome.map_err(|failure| with_way_on(&visit, parts, failure)),
        }
    }
}

/// A form that is refused while the browser has a session needs a step-up.
fn back_after_sign_in(visit: &Visit) -> Next {
    let is_get = visit.request.method == "GET";
    let mut next = Next::at(visit.request.path()).filter(|_| is_get).unwrap_or_else(|| way_back::to_account(visit));
    next.is_step_up = !is_get && caller::session_token(visit).is_some();
    next
}

fn with_way_on(visit: &Visit, parts: &[&str], failure: Failure) -> Failure {
    let is_sign_in = visit.params.optional("sign_in").is_ok_and(|name| name.is_some())
        || matches!(parts, ["auth", "login" | "signup" | "recovery" | "terms", ..] | ["auth", "oauth", _, "callback"])
        || caller::session_token(visit).is_none();
    match way_back::read(visit) {
        Ok(next) if is_sign_in => failure.or_leading_to("Start again", way_back::login_path(visit, &next)),
        _ => failure.or_leading_to("Your account", visit.path("/account")),
    }
}

fn login_path(visit: &Visit, resume: &Resume) -> String {
    let mut next = Next::at(resume.path).unwrap_or_else(|| way_back::to_account(visit));
    let (name, browser) = (resume.client_name.into(), resume.browser.map(Into::into));
    (next.app, next.is_step_up) = (
        Some(App {
            id: resume.client_id.into(),
            name,
            is_unverified: resume.is_unverified,
            browser,
            expires_at: resume.expires_at,
        }),
        resume.signed_in_since.is_some(),
    );
    way_back::login_path(visit, &next)
}

async fn dispatch(visit: &Visit<'_>, parts: &[&str]) -> Result<Response, Failure> {
    match (visit.request.method.as_str(), parts) {
        ("GET", ["auth", "login"]) => entry::start::show(visit, Purpose::SignIn).await,
        ("GET", ["auth", "signup"]) => entry::start::show(visit, Purpose::SignUp).await,
        ("GET", ["auth", "recovery"]) => entry::start::show(visit, Purpose::Recovery).await,
        ("POST", ["auth", "login", "email"]) => entry::ask::take(visit, Purpose::SignIn).await,
        ("POST", ["auth", "signup"]) => entry::ask::take(visit, Purpose::SignUp).await,
        ("POST", ["auth", "recovery"]) => entry::ask::take(visit, Purpose::Recovery).await,
        ("POST", ["auth", "login", "code"]) => entry::answer::take_code(visit).await,
        ("GET", ["auth", "login", "link"]) => entry::answer::show_link(visit),
        ("POST", ["auth", "login", "link"]) => entry::answer::take_link(visit).await,
        ("POST", ["auth", "login", "password"]) => entry::password::take(visit).await,
        ("POST", ["auth", "login", "passkey", "options"]) => passkeys::sign_in::options(visit).await,
        ("POST", ["auth", "login", "passkey"]) => passkeys::sign_in::take(visit).await,
        ("GET", ["auth", "login", "continue"]) => steps::show(visit).await,
        ("POST", ["auth", "login", "continue"]) => steps::go_on(visit).await,
        ("POST", ["auth", "terms"]) => terms::take(visit).await,
        ("GET", ["auth", "invite"]) => entry::invite::show(visit).await,
        ("POST", ["auth", "invite"]) if visit.params.optional("token")?.is_some() => entry::invite::accept(visit).await,
        ("POST", ["auth", "invite"]) => entry::invite::send(visit).await,
        ("GET", ["auth", "change-password"]) => password::show(visit).await,
        ("POST", ["auth", "change-password"]) => password::take(visit).await,
        ("GET", ["auth", "name"]) => self_service::name::show(visit).await,
        ("POST", ["auth", "name"]) => self_service::name::take(visit).await,
        ("POST", ["auth", "withdraw"]) => session::withdraw(visit).await,
        ("GET", ["auth", "username"]) => self_service::username::show(visit).await,
        ("POST", ["auth", "username"]) => self_service::username::take(visit).await,
        ("GET", ["auth", "change-email"]) => self_service::address::show(visit).await,
        ("POST", ["auth", "change-email"]) => self_service::address::take(visit).await,
        ("GET", ["auth", "close-account"]) => self_service::close::show(visit).await,
        ("POST", ["auth", "close-account"]) => self_service::close::take(visit).await,
        ("GET", ["auth", "mfa"]) => mfa::show(visit).await,
        ("POST", ["auth", "mfa"]) => mfa::take(visit).await,
        ("GET", ["auth", "passkeys"]) => passkeys::manage::list(visit).await,
        ("POST", ["auth", "passkeys"]) => passkeys::manage::add(visit).await,
        ("POST", ["auth", "passkeys", "options"]) => passkeys::manage::options(visit).await,
        ("POST", ["auth", "passkeys", id]) if !visit.params.flag("remove") => passkeys::manage::rename(visit, id).await,
        ("DELETE" | "POST", ["auth", "passkeys", id]) => passkeys::manage::remove(visit, id).await,
        ("GET", ["auth", "oauth"]) => federation::linked::list(visit).await,
        ("GET", ["auth", "oauth", id]) => federation::trip::start(visit, id).await,
        ("GET", ["auth", "oauth", id, "callback"]) => federation::trip::callback(visit, id).await,
        ("POST", ["auth", "oauth", id, "link"]) => federation::trip::start_link(visit, id).await,
        ("POST", ["auth", "oauth", id, "unlink"]) | ("DELETE", ["auth", "oauth", id]) => {
            federation::linked::unlink(visit, id).await
        }
        ("GET", ["auth", "status"]) => session::status(visit).await,
        ("GET", ["auth", "session"]) => session::claims(visit).await,
        ("POST", ["auth", "logout"]) => session::logout(visit).await,
        ("POST", ["auth", "refresh"]) => session::renew(visit).await,
        ("GET", ["account"]) => session::show_account(visit).await,
        ("GET", ["auth", "sessions"]) => session::list(visit).await,
        ("GET", ["auth", "sessions", "of", account]) => admin::show(visit, account).await,
        ("GET", ["auth", "sessions", "of"]) => admin::show(visit, visit.params.required("account")?).await,
        // A form cannot send DELETE.
        ("DELETE" | "POST", ["auth", "sessions"]) => session::end(visit, visit.params.optional("id")?).await,
        ("DELETE", ["auth", "sessions", id]) => session::end(visit, Some(id)).await,
        ("POST", ["auth", "accounts", account]) => admin::act(visit, account, visit.params.required("action")?).await,
        ("DELETE", ["auth", "accounts", account]) => admin::act(visit, account, "delete").await,
        _ => Err(Failure::invalid_request("There is nothing at this address.").with_status(404)),
    }
}

#[async_trait(?Send)]
impl Identity for Accounts {
    async fn visitor(&self, server: &Server, request: &Request) -> Result<Option<Visitor>, Unavailable> {
        let caller = caller::in_session(&self.visit(server, request, Params::default())).await?;
        Ok(caller.map(|Caller { subject, profile, session, .. }| {
            let mut visitor = Visitor::new(subject);
            visitor.claims =
                self.policy.access.claims_of(&profile, Map::from_iter([("amr".into(), json!(session.amr))]));
            (visitor.basis, visitor.signed_in_at) = (session.basis(&profile), Some(session.signed_in_at));
            (visitor.basis.session, visitor.label, visitor.remembered) =
                (Some(session.sid()), profile.email, profile.remembered);
            visitor
        }))
    }

    async fn honours(&self, approval: &Approval) -> Result<bool, Unavailable> {
        Ok(self.store.change(&approval.subject, Op::Read.into()).await?.profile.honours_approval(approval.approved_at))
    }

    async fn standing(&self, holder: Holder<'_>) -> Result<Standing, Unavailable> {
        let profile = self.store.change(holder.subject, Op::Read.into()).await?.profile;
        let policy = self.user_policy(holder.subject, &profile).await?;
        Ok(self.policy.access.standing(&profile, holder.terms, holder.is_first_token, &policy))
    }

    fn rules(&self) -> Option<Rules> {
        self.hook.is_none().then(|| Rules::BuiltIn(json!(self.policy.access)))
    }

    fn session_cookie(&self) -> Option<SameSite> {
        Some(self.policy.sessions.same_site)
    }

    async fn sign_out(&self, server: &Server, request: &Request, response: Response) -> Result<Response, Failure> {
        session::sign_out(&self.visit(server, request, Params::default()), response).await
    }

    async fn end_session(&self, server: &Server, request: &Request, subject: &str, sid: &str) -> Result<(), Failure> {
        session::end_by_sid(&self.visit(server, request, Params::default()), subject, sid).await
    }

    fn home(&self, server: &Server) -> String {
        Next::account(server.settings.issuer.base_path()).path().into()
    }

    fn follow_up(&self, server: &Server, id: &str, task: &Value) -> Work {
        follow_ups::begin(self, server, id, task)
    }

    fn notice_of(&self, server: &Server, request: &Request, device: &FarDevice) -> Option<FollowUp> {
        far_device::notice(&self.visit(server, request, Params::default()), device)
    }

    async fn sign_in(&self, server: &Server, request: &Request, resume: &Resume<'_>) -> Result<Response, Failure> {
        let path = login_path(&self.visit(server, request, Params::default()), resume);
        Ok(Response::redirect(resume.login_hint.iter().fold(path, |path, hint| with_query(&path, &[("email", hint)]))))
    }

    async fn switch_account(
        &self,
        server: &Server,
        request: &Request,
        resume: &Resume<'_>,
    ) -> Result<Response, Failure> {
        let visit = self.visit(server, request, Params::default());
        session::sign_out(&visit, Response::redirect(login_path(&visit, resume))).await
    }

    async fn serve(&self, server: &Server, path: &str, request: &Request) -> Option<Result<Response, Failure>> {
        let parts: Vec<&str> = path.split('/').skip(1).collect();
        if !matches!(parts.first(), Some(&("auth" | "account"))) {
            return None;
        }
        Some(self.answer(server, &parts, request).await)
    }
}
