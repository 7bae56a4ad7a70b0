//! The route table. Every caller passes the door first, and every change needs a recent sign-in.

use std::rc::Rc;

use postern_accounts::{
    Accounts,
    desk::{Desk, decoded},
};
use postern_server::{
    Failure, Server,
    http::{MAX_BODY, Request, Response},
};
use postern_store::records::Records;

use crate::{Recorder, backup, clients, door, events, home, users, visit::Visit};

pub struct AdminApi {
    accounts: Rc<Accounts>,
    records: Rc<Records>,
    recorder: Recorder,
}

impl AdminApi {
    pub fn new(accounts: Rc<Accounts>, records: Rc<Records>, recorder: Recorder) -> Self {
        Self { accounts, records, recorder }
    }

    pub fn serves(server: &Server, request: &Request) -> bool {
        let rest =
            request.path().strip_prefix(server.settings.issuer.base_path()).and_then(|it| it.strip_prefix("/admin"));
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }

    /// How much of the body of a request to this URL has to be read.
    pub fn largest_body(url: &str) -> usize {
        let path = url.split_once('?').map_or(url, |(path, _)| path);
        if path.trim_end_matches('/').ends_with("/admin/import") { backup::LARGEST_PAGE } else { MAX_BODY }
    }

    /// No other origin may read a reply, not even a trusted one.
    pub async fn handle(&self, server: &Server, request: &Request) -> Response {
        server.show(request, self.answer(server, request).await).await
    }

    async fn answer(&self, server: &Server, request: &Request) -> Result<Response, Failure> {
        let path = request.path().strip_prefix(server.settings.issuer.base_path()).unwrap_or_default();
        let parts: Vec<&str> = path.trim_end_matches('/').split('/').skip(1).collect();
        let has_params_in_body = ["POST", "PATCH"].contains(&request.method.as_str()) && parts != ["admin", "import"];
        let params = if has_params_in_body { request.params() } else { request.query() };
        // A stranger learns nothing, not even that the body was wrong.
        let (params, unreadable) = params.map_or_else(|failure| (Default::default(), Some(failure)), |it| (it, None));
        let desk = Desk::new(&self.accounts, server, request, params);
        let admin = match door::admit(server, request, &desk).await {
            Ok(admin) => admin,
            Err(failure) => return door::turn_away(server, request, &desk, failure, false),
        };
        let visit = Visit { server, request, desk, admin, records: &self.records, recorder: &self.recorder };
        let outcome = match unreadable {
            Some(failure) => Err(failure),
            None => dispatch(&visit, &parts).await,
        };
        outcome.or_else(|failure| {
            door::turn_away(server, request, &visit.desk, failure.or_leading_to("Admin", visit.path("")), true)
        })
    }
}

async fn dispatch(visit: &Visit<'_>, parts: &[&str]) -> Result<Response, Failure> {
    // An import may outlast the sign-in that began it, and so sees to this itself.
    if visit.request.method != "GET" && parts != ["admin", "import"] {
        visit.require_fresh()?;
    }
    match (visit.request.method.as_str(), parts) {
        ("GET", ["admin"]) => home::show(visit).await,
        ("GET", ["admin", "users"]) => users::list(visit).await,
        ("POST", ["admin", "users"]) => users::invite(visit).await,
        ("GET", ["admin", "users", id]) => users::show(visit, &decoded(id)).await,
        // A form can send neither PATCH nor DELETE.
        ("POST", ["admin", "users", id]) => users::take_form(visit, &decoded(id)).await,
        ("PATCH", ["admin", "users", id]) => users::patch(visit, &decoded(id)).await,
        ("DELETE", ["admin", "users", id]) => users::delete(visit, &decoded(id)).await,
        ("POST", ["admin", "users", id, "revoke"]) => users::revoke(visit, &decoded(id)).await,
        ("GET", ["admin", "clients"]) => clients::list(visit).await,
        ("POST", ["admin", "clients"]) => clients::add(visit).await,
        ("GET", ["admin", "clients", id]) => clients::show(visit, &decoded(id)).await,
        ("POST", ["admin", "clients", id]) => clients::take_form(visit, &decoded(id)).await,
        ("PATCH", ["admin", "clients", id]) => clients::patch(visit, &decoded(id)).await,
        ("DELETE", ["admin", "clients", id]) => clients::delete(visit, &decoded(id)).await,
        ("POST", ["admin", "clients", id, "secret"]) => clients::renew_secret(visit, &decoded(id)).await,
        ("GET", ["admin", "events"]) => events::list(visit).await,
        ("GET", ["admin", "export"]) => backup::export(visit).await,
        ("POST", ["admin", "import"]) => backup::import(visit).await,
        _ => Err(Failure::invalid_request("There is nothing at this address.").with_status(404)),
    }
}
