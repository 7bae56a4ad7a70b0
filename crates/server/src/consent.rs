//! What both flows share: checking what a client asks for, showing it to a person, and taking their answer.

use std::rc::Rc;

use postern_wire::{ErrorCode, Scope};
use url::Url;

use crate::{
    Failure, Server, admission,
    basis::Basis,
    clients,
    clients::Client,
    failure::quoted,
    http::{Params, Request, Response},
    identity::{Resume, Visitor},
    pages::{ScopeWords, Summary},
    pending::{Asked, Consent, Record},
    scopes::{self, without_offline_access},
    standing::Standing,
    wishes::Wishes,
};

pub(crate) async fn ask(
    server: &Server,
    request: &Request,
    params: &Params,
    client: &Client,
) -> Result<Asked, Failure> {
    let (scope, resource) = scope_and_resource(server, params, client)?;
    Ok(Asked {
        scope,
        resource,
        at: server.now(),
        address: request.address().map(|address| address.to_string()),
        place: request.place(),
        callback: None,
        device: None,
        counted_as: None,
        wishes: Wishes::read(params, server.now())?,
        dpop_key: crate::dpop::named_key(server, request, params).await?,
    })
}

pub(crate) fn scope_and_resource(
    server: &Server,
    params: &Params,
    client: &Client,
) -> Result<(Scope, String), Failure> {
    let listed = client.scopes.clone().unwrap_or_default();
    let usual = || {
        let all = client.default_scopes.as_ref().unwrap_or(&listed).iter();
        all.filter(|name| ![scopes::OFFLINE_ACCESS, scopes::ADMIN].contains(name)).collect()
    };
    let scope = named_scope(server, params, client)?.unwrap_or_else(usual);
    if let Some(name) = scope.iter().find(|name| !client.may_ask(name)) {
        let (id, name, allowed) = (quoted(&client.id), quoted(name), listed.as_str());
        let description = format!("Client {id} may not ask for scope {name}. It may ask for: \"{allowed}\".");
        return Err(Failure::new(ErrorCode::InvalidScope, description));
    }
    let resource = resource_for(server, &scope, named_resource(server, params)?)?;
    Ok((scope, resource.into()))
}

/// A token for `/admin` is for the server alone, so that no API is ever handed one.
pub(crate) fn resource_for<'a>(server: &'a Server, scope: &Scope, named: Option<&'a str>) -> Result<&'a str, Failure> {
    let (issuer, mut listed) = (server.settings.issuer.url(), server.settings.resources.iter().map(|(name, _)| name));
    match named {
        Some(other) if scope.contains(scopes::ADMIN) && Url::parse(other) != Url::parse(issuer) => {
            let description = format!("A token with scope {} is for the issuer. Send no resource.", scopes::ADMIN);
            Err(Failure::new(ErrorCode::InvalidTarget, description))
        }
        _ if scope.contains(scopes::ADMIN) => Ok(issuer),
        Some(named) => listed.find(|own| *own == named).map(String::as_str).ok_or_else(|| unknown_resource(named)),
        None => Ok(listed.next().map_or(issuer, String::as_str)),
    }
}

/// An OpenID request loses the scopes that the server does not know (Core §3.1.2.1).
pub(crate) fn named_scope(server: &Server, params: &Params, client: &Client) -> Result<Option<Scope>, Failure> {
    let Some(named) = params.scope()?.as_ref().map(without_offline_access) else { return Ok(None) };
    if !(named.contains(scopes::OPENID) && client.may_ask(scopes::OPENID)) {
        return Ok(Some(named));
    }
    let is_known = |name: &&str| {
        server.settings.scopes.contains_key(*name) || scopes::ALWAYS_ASKED.contains(name) || client.may_ask(name)
    };
    Ok(Some(named.iter().filter(is_known).collect()))
}

/// The configured resource that the request names (RFC 8707 §2), or the issuer.
pub(crate) fn named_resource<'a>(server: &'a Server, params: &Params) -> Result<Option<&'a str>, Failure> {
    let named = params.optional("resource").map_err(|failure| Failure { code: ErrorCode::InvalidTarget, ..failure })?;
    let Some(named) = named else { return Ok(None) };
    let url = Url::parse(named).ok();
    match server.settings.resources.iter().find(|(_, known)| Some(known) == url.as_ref()) {
        Some((name, _)) => Ok(Some(name)),
        None if url == Url::parse(server.settings.issuer.url()).ok() => Ok(Some(server.settings.issuer.url())),
        None => Err(unknown_resource(named)),
    }
}

fn unknown_resource(named: &str) -> Failure {
    Failure::new(ErrorCode::InvalidTarget, format!("resource {} is not in the server's RESOURCES.", quoted(named)))
}

pub(crate) fn require_same_resource(named: Option<&str>, approved: &str) -> Result<(), Failure> {
    if named.is_some_and(|named| named != approved) { Err(other_resource()) } else { Ok(()) }
}

pub(crate) fn other_resource() -> Failure {
    Failure::new(ErrorCode::InvalidTarget, "resource is not the one that was approved.")
}

pub(crate) fn summarize(server: &Server, record: &Record, client: &Client, visitor: &Visitor) -> Summary {
    let words = |name: &str| ScopeWords {
        name: name.into(),
        description: server.settings.scopes.get(name).map_or(scopes::words_of(name), String::as_str).into(),
    };
    let is_default = server.settings.resources.first().is_some_and(|(name, _)| *name == record.asked.resource);
    Summary {
        account: visitor.label.clone(),
        client_id: record.client_id.clone(),
        client_name: client.name.clone(),
        unverified: client.is_self_registered(),
        client_host: client.host(),
        scopes: record.asked.scope.iter().map(words).collect(),
        resource: (!is_default).then(|| record.asked.resource.clone()),
    }
}

pub(crate) async fn client_of(server: &Server, request: &Request, record: &Record) -> Result<Rc<Client>, Failure> {
    let gone = || Failure::new(ErrorCode::InvalidClient, "The app that asked is no longer registered here.");
    clients::find(server, request, &record.client_id).await?.ok_or_else(gone)
}

/// The visitor's consent to what was asked, or to the part of it that they left `ticked`.
pub(crate) fn give(
    server: &Server,
    record: &Record,
    visitor: &Visitor,
    ticked: Option<Scope>,
) -> Result<Consent, Failure> {
    let scope = ticked.map_or_else(|| record.asked.scope.clone(), |ticked| without_offline_access(&ticked));
    if let Some(name) = scope.first_outside(&record.asked.scope) {
        return Err(Failure::new(ErrorCode::InvalidScope, format!("Scope {} was not asked for.", quoted(name))));
    }
    accepted(&record.asked.wishes, Some(visitor.clone()))?.ok_or_else(login_required)?;
    let mut claims = visitor.claims.clone();
    claims.extend(visitor.signed_in_at.map(|at| ("auth_time".into(), (at / 1000).into())));
    let is_for_issuer = record.asked.resource == server.settings.issuer.url();
    Basis { is_for_issuer, ..visitor.basis.clone() }.put_in(&mut claims);
    if let Some(Standing::Refused(rule)) = admission::posing(server, &visitor.subject) {
        return Err(Failure::misconfigured(&format!("The hook resolveUserSession gave a client's id. {rule}")));
    }
    Ok(Consent { subject: visitor.subject.clone(), scope, claims, code: None, at: Some(server.now()) })
}

/// Sends a stranger to sign in. An app with its own screens is told to, and not redirected.
pub(crate) async fn sign_in_first(
    server: &Server,
    request: &Request,
    record: &Record,
    client: &Client,
    path: &str,
) -> Result<Response, Failure> {
    if request.wants_json() {
        return Err(login_required());
    }
    server.ports.identity.sign_in(server, request, &resume(server, record, client, path)).await
}

pub(crate) fn resume<'a>(server: &Server, record: &'a Record, client: &'a Client, path: &'a str) -> Resume<'a> {
    let wishes = &record.asked.wishes;
    Resume {
        flow: record.flow(),
        pending_id: &record.handle.id,
        path,
        login_hint: wishes.login_hint.as_deref(),
        signed_in_since: wishes.signed_in_since,
        client_id: &record.client_id,
        client_name: &client.name,
        is_unverified: client.is_self_registered(),
        browser: record.asked.callback.as_ref().map(|it| it.browser.as_str()),
        // A browser's record outlives its request by the lifetime of a code.
        expires_at: record
            .asked
            .callback
            .as_ref()
            .map_or(record.handle.expires_at, |_| record.asked.at + server.settings.lifetimes.auth_request),
    }
}

pub fn login_required() -> Failure {
    Failure::new(ErrorCode::LoginRequired, "You are not signed in. Open the link again to sign in.").with_status(401)
}

/// The visitor, if their sign-in is recent enough. If nobody can say when it was, signing in again would not help.
pub(crate) fn accepted(wishes: &Wishes, visitor: Option<Visitor>) -> Result<Option<Visitor>, Failure> {
    if visitor.as_ref().zip(wishes.subject.as_ref()).is_some_and(|(visitor, wanted)| visitor.subject != *wanted) {
        return Err(Failure::new(ErrorCode::LoginRequired, "The app wants another account than this one."));
    }
    match (wishes.signed_in_since, visitor.as_ref().map(|it| it.signed_in_at)) {
        (Some(_), Some(None)) => Err(Failure::new(
            ErrorCode::LoginRequired,
            "The app wants a recent sign-in, which this server cannot vouch for.",
        )),
        (Some(since), Some(Some(at))) if at < since => Ok(None),
        _ => Ok(visitor),
    }
}
