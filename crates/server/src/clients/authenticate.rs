//! Finds the client behind a request, and checks its secret if it has one (RFC 6749 §2.3).

use std::rc::Rc;

use base64::{Engine, engine::general_purpose::STANDARD};
use postern_wire::ErrorCode;

use crate::{
    Failure, Server,
    failure::{quoted, unauthenticated},
    http::{Params, Request, form_decoded},
    secrets::{digest, same},
};

use super::{Client, find};

const UNKNOWN: &str = "There is no client with that id. Check it, and that it has not changed places with the secret.";

pub(crate) async fn authenticate(server: &Server, request: &Request, params: &Params) -> Result<Rc<Client>, Failure> {
    if let Some(assertion) = params.optional("client_assertion")? {
        return super::assertion::authenticate(server, request, params, assertion).await;
    }
    let Some((id, secret)) = basic_credentials(request)? else {
        let id = params.required("client_id")?;
        let refusal = || Failure::new(ErrorCode::InvalidClient, unknown(id)).for_the_log(UNKNOWN.into());
        let client = find(server, request, id).await?.ok_or_else(refusal)?;
        return check_secret(server, client, params.optional("client_secret")?.as_slice());
    };
    if params.optional("client_secret")?.is_some() {
        return Err(Failure::invalid_request("Send the secret in the Authorization header or the body, not both."));
    }
    let id = form_decoded(&id).unwrap_or(id);
    if params.optional("client_id")?.is_some_and(|other| other != id) {
        return Err(Failure::invalid_request("client_id differs from the one in the Authorization header."));
    }
    let refusal = || unauthenticated(unknown(&id)).for_the_log(UNKNOWN.into());
    let client = find(server, request, &id).await?.ok_or_else(refusal)?;
    // The RFC has the secret form-encoded, which `curl -u` and many libraries do not do.
    let decoded = form_decoded(&secret);
    let readings: Vec<&str> = decoded.iter().chain([&secret]).map(String::as_str).filter(|s| !s.is_empty()).collect();
    check_secret(server, client, &readings)
}

/// Like [`authenticate`], but a public client will not do.
pub(crate) async fn authenticate_confidential(
    server: &Server,
    request: &Request,
    params: &Params,
) -> Result<Rc<Client>, Failure> {
    let needs_secret = || unauthenticated("This endpoint needs the id and secret of a confidential client.".into());
    if request.header("authorization").is_none()
        && params.optional("client_secret")?.or(params.optional("client_assertion")?).is_none()
    {
        return Err(needs_secret());
    }
    Some(authenticate(server, request, params).await?)
        .filter(|client| client.is_confidential())
        .ok_or_else(needs_secret)
}

/// The client that a request says it is from. Nothing has been checked.
pub(crate) fn named_by(request: &Request) -> Option<String> {
    let params = if request.method == "POST" { request.params() } else { request.query() };
    let in_params = || Some(params.ok()?.optional("client_id").ok()??.into());
    basic_credentials(request).ok().flatten().map(|(id, _)| id).or_else(in_params)
}

fn basic_credentials(request: &Request) -> Result<Option<(String, String)>, Failure> {
    let Some(encoded) = request.authorization("basic") else { return Ok(None) };
    let decoded = STANDARD.decode(encoded.trim()).ok().and_then(|bytes| String::from_utf8(bytes).ok());
    match decoded.as_deref().and_then(|pair| pair.split_once(':')) {
        Some((id, secret)) => Ok(Some((id.into(), secret.into()))),
        None => Err(unauthenticated("The Authorization header is not the base64 of client_id:client_secret.".into())),
    }
}

fn check_secret(server: &Server, client: Rc<Client>, readings: &[&str]) -> Result<Rc<Client>, Failure> {
    let was_sent = |right: &String| readings.iter().any(|it| same(digest(it.as_bytes()).as_bytes(), right.as_bytes()));
    let was_earlier_sent =
        || client.earlier_secrets.iter().any(|(earlier, until)| server.now() < *until && was_sent(earlier));
    let problem = match (&client.secret_digest, readings) {
        (None, []) if client.is_public => return Ok(client),
        (None, _) if !client.is_public => "must send a client_assertion",
        (None, _) => "has no secret: send none",
        (Some(_), []) => "must send its secret",
        (Some(right), _) if was_sent(right) || was_earlier_sent() => return Ok(client),
        (Some(_), _) => "sent the wrong secret",
    };
    Err(unauthenticated(format!("Client {} {problem}.", quoted(&client.id))))
}

fn unknown(id: &str) -> String {
    format!("There is no client {}. Check the client_id, or add it to the server's CLIENTS.", quoted(id))
}
