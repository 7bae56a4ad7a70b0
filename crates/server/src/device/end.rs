//! The button behind the link in a far approval's mail. It ends that one grant, and needs no session.

use askama::Template;
use postern_wire::base64url;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{
    Failure, Route, Server,
    audit::{Event, Kind},
    client::Client,
    follow_ups::Home,
    http::{Request, Response, with_query},
    pages::{Forms, Page, Theme},
    pending::{FlowKind, Handle, Record},
    secrets::Sealed,
    tokens::{self, grants::GrantRef},
};

#[derive(Serialize, Deserialize)]
struct Link {
    request: Handle,
    subject: String,
    client_id: String,
    client_name: String,
    device_name: Option<String>,
}

impl Sealed for Link {
    const PREFIX: &'static str = "pst_en_";
}

#[derive(Template)]
#[template(path = "device/end.html", blocks = ["title"])]
struct Button<'a> {
    theme: &'a Theme,
    link: &'a Link,
    token: &'a str,
    action: String,
}

pub(super) fn url(server: &Server, record: &Record, client: &Client, subject: &str) -> String {
    let link = Link {
        request: record.handle.clone(),
        subject: subject.into(),
        client_id: client.id.clone(),
        client_name: client.name.clone(),
        device_name: record.asked.device_name(),
    };
    with_query(&server.settings.issuer.url_of(Route::EndDevice), &[("token", &server.secrets.seal(&link))])
}

/// A GET only shows the button, since mail scanners open links.
pub(crate) async fn end(server: &Server, request: &Request) -> Result<Response, Failure> {
    let is_pressed = request.method == "POST";
    let params = if is_pressed { request.params()? } else { request.query()? };
    let token = params.required("token")?;
    let broken = || Failure::invalid_grant("This link is not complete. Copy all of it from the message.");
    let link: Link = server.secrets.open(token).ok_or_else(broken)?;
    if !is_pressed {
        return Ok(button(server, request, &link, token));
    }
    request.require_same_origin(&server.settings)?;
    revoke(server, request, link).await?;
    if request.wants_json() {
        return Ok(Response::json(&json!({ "ended": true })));
    }
    let page = Page::outcome(true, "Sign-in ended", "Check your account for anything else that you do not know.");
    Ok(page.leading_to("Your account", server.ports.identity.home(server)).into())
}

fn button(server: &Server, request: &Request, link: &Link, token: &str) -> Response {
    let (theme, action) = (server.theme(request), server.settings.issuer.path_of(Route::EndDevice));
    if request.wants_json() {
        return Response::json(
            &json!({ "client_name": link.client_name, "device_name": link.device_name, "action": action }),
        );
    }
    theme.page(&Button { theme, link, token, action }, Forms::StayHere)
}

/// The device may not have collected its token yet, so the approval is spent first.
async fn revoke(server: &Server, request: &Request, link: Link) -> Result<(), Failure> {
    let (tokens, claim) = (tokens::built_in(server)?, base64url(&server.runtime().random::<16>()));
    server.ports.pending.consume(&link.request, &claim).await?;
    let at = GrantRef { subject: link.subject, id: link.request.id };
    let event = Event::new(Kind::Revoked).flow(FlowKind::Device).pending(&at.id).client(&link.client_id);
    let report = server.report(request, event.account(&at.subject));
    tokens.grants.revoke_and_record(&at, &report).await?;
    Ok(server.follow_up(Home::Account(at.subject), &[report], &*server.ports.identity).await?)
}
