//! A client that proves who it is with a JWT of its own: `private_key_jwt` (RFC 7523 §2.2, §3).

use std::rc::Rc;

use super::{document::count_fetch, find};
use crate::{
    Failure, Route, Server,
    client::{Client, Keys},
    failure::unauthenticated,
    http::{Params, Request},
    jwt::{self, Jwt},
    limits::{HOUR, MINUTE},
    spent,
};

const TYPE: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";

pub(super) async fn authenticate(
    server: &Server,
    request: &Request,
    params: &Params,
    assertion: &str,
) -> Result<Rc<Client>, Failure> {
    let refuse = |why: &str| unauthenticated(format!("The client_assertion {why}."));
    if params.required("client_assertion_type")? != TYPE
        || request.authorization("basic").is_some()
        || params.optional("client_secret")?.is_some()
    {
        return Err(Failure::invalid_request(format!("Send a client_assertion of type {TYPE}, and no secret.")));
    }
    let is_other_kind = |token: &Jwt| {
        jwt::text(&token.header, "typ").is_some_and(|typ| !matches!(typ, "JWT" | "jwt" | "client-authentication+jwt"))
    };
    let token = Jwt::parse(assertion)
        .filter(|token| !is_other_kind(token))
        .ok_or_else(|| refuse("is not a JWT of the right type"))?;
    let named = params.optional("client_id")?;
    let id = token.claim("sub").filter(|id| token.claim("iss") == Some(id) && named.is_none_or(|named| named == *id));
    let id = id.ok_or_else(|| refuse("must have the client's id as iss and sub"))?;
    let site = &server.settings.issuer;
    if !matches!(token.audiences().as_slice(), [only] if *only == site.url() || *only == site.url_of(Route::Token)) {
        return Err(refuse("must have this issuer as its only aud"));
    }
    let left = token.time("exp").unwrap_or_default().saturating_mul(1000).saturating_sub(server.now());
    if !token.is_current(server) || left > HOUR + MINUTE {
        return Err(refuse("must expire within the next hour"));
    }
    let client = find(server, request, id).await?.ok_or_else(|| refuse("names no client of this server"))?;
    let is_signed = match &client.keys {
        Some(Keys::Given(set)) => token.is_signed_by_one_of(server, set).await,
        Some(Keys::At(url)) => {
            count_fetch(server, request, url).await?;
            token.is_signed_by_keys_at(server, url).await?
        }
        None => false,
    };
    let jti = token
        .claim("jti")
        .filter(|_| is_signed)
        .ok_or_else(|| refuse("must have a jti, and be signed by one of the client's keys"))?;
    if spent::spend_assertion(server, request, id, jti, left + 2 * MINUTE).await? {
        Ok(client)
    } else {
        Err(refuse("has been used"))
    }
}
