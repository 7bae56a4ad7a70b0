//! Clients whose id is the URL of their own metadata (OAuth Client ID Metadata Document).

use postern_wire::ErrorCode;

use super::described::{Described, MAX_BYTES, invalid};
use crate::{
    Failure, Server,
    client::{Client, Source},
    http::Request,
    limits::{Limit, MINUTE},
    redirects::is_public_url,
};

/// Strangers choose these URLs, so they may not have the server fetch without limit.
pub(crate) async fn count_fetch(server: &Server, request: &Request, url: &str) -> Result<(), Failure> {
    if server.documents.has(url, server.now()) {
        return Ok(());
    }
    let (most, complaint) =
        (server.settings.limits.fetches_per_minute, "Too many client documents were fetched for this address.");
    Limit { name: "fetches", most, window: MINUTE, complaint }.count(server, request, &request.network()).await
}

pub(super) async fn find(server: &Server, request: &Request, id: &str) -> Result<Option<Client>, Failure> {
    if !server.settings.registration.documents || !is_public_url(id) {
        return Ok(None);
    }
    count_fetch(server, request, id).await?;
    let json = server.document(id, MAX_BYTES, |_| true).await?;
    let checked = match json.get("client_id") {
        Some(own) if own == id && json.get("client_secret").is_none() => Described::read(server, &json),
        _ => Err(invalid("It must be JSON of 16 KB at most, with its own URL as client_id and with no secret.")),
    };
    let client = checked.map(|described| described.into_client(server, id, Source::Document)).and_then(|client| {
        if client.is_public || client.keys.is_some() {
            Ok(client)
        } else {
            Err(invalid("It must allow none or private_key_jwt."))
        }
    });
    client.map(Some).map_err(|failure| {
        server.documents.forget(id);
        Failure::new(
            ErrorCode::InvalidClient,
            format!("The client's metadata document is not valid. {}", failure.description),
        )
    })
}

/// What a token may carry does not depend on the document, so an API's question does not wait on a stranger's site.
pub(super) fn recall(server: &Server, id: &str) -> Option<Client> {
    server.settings.registration.documents.then(|| Described::default().into_client(server, id, Source::Document))
}
