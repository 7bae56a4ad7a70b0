//! A token for a workload, such as a CI job, on the word of an issuer that the operator trusts (RFC 7523 §2.1, §3).
//!
//! An assertion may be used more than once, as Kubernetes gives a pod the same one for many minutes. An entry's `max_age`
//! bounds for how long.

use postern_wire::{ErrorCode, Scope, base64url, text::is_unprintable, urls};
use serde_json::Value;
use url::Url;

use crate::{
    Failure, Server, Unavailable, admission,
    audit::{Event, Kind},
    basis::{Basis, Flow, SubjectKind, WORKLOAD_PREFIX},
    client::Keys,
    clients, consent, dpop,
    failure::quoted,
    http::{Params, Request, Response},
    jwt::Jwt,
    scopes::without_offline_access,
    settings::Trusted,
    token_request::TokenRequest,
};

pub(crate) const GRANT: &str = "urn:ietf:params:oauth:grant-type:jwt-bearer";

const LONGEST_SUBJECT: usize = 512;

fn refuse(why: &str) -> Failure {
    Failure::invalid_grant(format!("The assertion {why}."))
}

pub(crate) async fn issue(server: &Server, http: &Request, params: &Params) -> Result<Response, Failure> {
    let closed = || Failure::new(ErrorCode::UnsupportedGrantType, "This server has no TRUSTED_ISSUERS.");
    let tokens = server.ports.tokens.as_ref().filter(|_| server.takes_workloads()).ok_or_else(closed)?;
    let named = named_client(server, http, params).await?;
    let assertion = Jwt::parse(params.required("assertion")?).ok_or_else(|| refuse("is not a JWT"))?;
    let sub = check_form(server, &assertion)?;
    let entries = entries_for(server, http, &assertion, named.as_deref()).await?;
    let (entry, scope, resource) = choose(server, params, &entries)?;

    let gone = || Failure::new(ErrorCode::InvalidClient, "The workload's client is not in CLIENTS.");
    let client = &clients::listed(server, &entry.client_id).await?.ok_or_else(gone)?;
    let request = TokenRequest { http, params, client, proof: dpop::proof(server, http, None).await? };
    let subject = format!("{WORKLOAD_PREFIX}{}#{sub}", entry.issuer);
    let basis =
        Basis { flow: Some(Flow::Workload), trusted_by: Some(entry.mark.clone()), ..Basis::of(SubjectKind::Workload) };
    let entitled = admission::admit_unattended(server, &request, &subject, (scope, resource), basis).await?;
    let id = base64url(&server.runtime().random::<16>());
    let reply = tokens.grant(server, &id, entitled, None, false).await?;
    server.audit(http, Event::new(Kind::Issued).pending(&id).account(&subject).client(&client.id));
    Ok(Response::json(&reply))
}

/// The assertion is the credential, so a client need not even be named. Credentials that are sent have to be right.
async fn named_client(server: &Server, http: &Request, params: &Params) -> Result<Option<String>, Failure> {
    let sent = params.optional("client_secret")?.or(params.optional("client_assertion")?);
    if sent.is_some() || http.authorization("basic").is_some() {
        return Ok(Some(clients::authenticate(server, http, params).await?.id.clone()));
    }
    Ok(params.optional("client_id")?.map(Into::into))
}

/// It gives the subject.
fn check_form<'a>(server: &Server, assertion: &'a Jwt) -> Result<&'a str, Failure> {
    let issuer = server.settings.issuer.url();
    // Any other audience could present it here.
    if !matches!(assertion.audiences().as_slice(), [only] if only.trim_end_matches('/') == issuer) {
        return Err(refuse(&format!("must have {issuer} as its only aud")));
    }
    if !assertion.is_current(server) {
        return Err(refuse("has expired, has no exp, or is not valid yet"));
    }
    let is_usable = |sub: &&str| (1..=LONGEST_SUBJECT).contains(&sub.len()) && !sub.contains(is_unprintable);
    assertion.claim("sub").filter(is_usable).ok_or_else(|| refuse("must have a sub of 512 bytes at most"))
}

/// Those that it fits, and whose keys have signed it. There is at least one. Each source of keys is asked once, as an
/// issuer may have many entries and forbid caching.
async fn entries_for<'a>(
    server: &'a Server,
    http: &Request,
    assertion: &Jwt<'_>,
    client_id: Option<&str>,
) -> Result<Vec<&'a Trusted>, Failure> {
    let issuer = assertion.claim("iss").unwrap_or_default().trim_end_matches('/');
    let own = server.settings.trusted_issuers.iter().filter(|entry| entry.issuer == issuer);
    let mut judged: Vec<_> = own.map(|entry| (entry, entry.objection(assertion, client_id, server.now()))).collect();
    if judged.is_empty() {
        return Err(refuse(&format!("is from {}, which is not in TRUSTED_ISSUERS", quoted(issuer))));
    }
    if judged.iter().any(|(_, objection)| objection.is_none()) {
        judged.retain(|(_, objection)| objection.is_none());
    }
    let (mut signers, mut others) = (Vec::new(), Vec::new());
    for (entry, objection) in judged {
        let is_like = |asked: &&Trusted| asked.has_keys_of(entry);
        if others.iter().any(is_like) {
            continue;
        }
        if !(signers.iter().any(is_like) || is_signed(server, http, assertion, entry).await?) {
            others.push(entry);
        } else if let Some(objection) = objection {
            // Only somebody with a real identity is told what an entry wants.
            return Err(refuse(&objection));
        } else {
            signers.push(entry);
        }
    }
    if signers.is_empty() { Err(refuse("is not signed by a key of its issuer")) } else { Ok(signers) }
}

async fn is_signed(server: &Server, http: &Request, assertion: &Jwt<'_>, entry: &Trusted) -> Result<bool, Failure> {
    let url = match &entry.keys {
        Some(Keys::Given(set)) => return Ok(assertion.is_signed_by_one_of(server, set).await),
        Some(Keys::At(url)) => url.clone(),
        None => discover_keys(server, http, &entry.issuer).await?,
    };
    clients::count_fetch(server, http, &url).await?;
    Ok(assertion.is_signed_by_keys_at(server, &url).await?)
}

async fn discover_keys(server: &Server, http: &Request, issuer: &str) -> Result<String, Failure> {
    let url = format!("{issuer}/.well-known/openid-configuration");
    let keys_in = |metadata: &Value| {
        let is_own = metadata.get("issuer")?.as_str()?.trim_end_matches('/') == issuer;
        Url::parse(metadata.get("jwks_uri")?.as_str()?).ok().filter(|url| is_own && urls::is_secure(url))
    };
    clients::count_fetch(server, http, &url).await?;
    let metadata = server.document(&url, 64 * 1024, |metadata| keys_in(metadata).is_some()).await?;
    let unusable =
        || Unavailable(format!("{url} must name its issuer and an https jwks_uri. Or set jwks_uri or jwks."));
    Ok(keys_in(&metadata).ok_or_else(unusable)?.into())
}

/// The first entry that allows what is asked for, with the token's scope and resource.
fn choose<'a>(
    server: &Server,
    params: &Params,
    entries: &[&'a Trusted],
) -> Result<(&'a Trusted, Scope, String), Failure> {
    let (scope, named) =
        (params.scope()?.as_ref().map(without_offline_access), consent::named_resource(server, params)?);
    let mut refusal = Failure::new(ErrorCode::InvalidTarget, "resource is not the one that TRUSTED_ISSUERS allows.");
    for entry in entries.iter().filter(|it| named.zip(it.resource.as_deref()).is_none_or(|(named, own)| named == own)) {
        let scope = scope.as_ref().unwrap_or(&entry.scopes);
        let Some(name) = scope.first_outside(&entry.scopes) else {
            let resource = consent::resource_for(server, scope, named.or(entry.resource.as_deref()))?;
            return Ok((entry, scope.clone(), resource.into()));
        };
        refusal = Failure::new(ErrorCode::InvalidScope, format!("This workload may not have scope {}.", quoted(name)));
    }
    Err(refusal)
}
