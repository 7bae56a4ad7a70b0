//! Tells the program when its code has been used, and a paired browser when its grant has ended.

use serde_json::json;

use super::{PairingId, store};
use crate::{
    Failure, Server, bearer,
    http::{Request, Response},
    tokens,
};

/// Lets its holder listen to a grant and do nothing else. A socket's URL ends up in logs, where a token must not.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Ticket(pub(super) tokens::grants::GrantRef);

impl crate::secrets::Sealed for Ticket {
    const PREFIX: &'static str = "pst_ti_";
}

pub(crate) async fn events(server: &Server, request: &Request) -> Result<Response, Failure> {
    if request.header("upgrade").is_some_and(|protocol| protocol.eq_ignore_ascii_case("websocket")) {
        return follow_grant(server, request);
    }
    let id = server.secrets.open::<PairingId>(request.query()?.required("pairing_id")?);
    let (at, pairings) =
        (id.ok_or_else(|| Failure::invalid_grant("There is no such pairing."))?.handle(), store(server)?);
    pairings.watch(&at, server.settings.lifetimes.max_wait.min(at.expires_at.saturating_sub(server.now()))).await;
    let status = match pairings.get(&at).await? {
        Some(pairing) if pairing.used_by.is_some() => "used",
        Some(pairing) if pairing.is_open(server.now()) => "pending",
        _ => "ended",
    };
    Ok(Response::json(&json!({ "status": status })))
}

/// The adapter turns a 101 into a socket of the grant's own object, which can then sleep.
fn follow_grant(server: &Server, request: &Request) -> Result<Response, Failure> {
    let Ticket(grant) = server.secrets.open(request.query()?.required("ticket")?).ok_or_else(bearer::invalid_token)?;
    let ticket = tokens::built_in(server)?.grants.ticket_to_watch(&grant);
    Ok(Response { body: ticket, ..Response::empty(101) })
}
