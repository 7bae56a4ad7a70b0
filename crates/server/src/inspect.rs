//! Revocation (RFC 7009) and introspection (RFC 7662): both start by finding the live grant behind a token.

use serde_json::json;

use crate::{
    Failure, Server, Unavailable, admission,
    audit::{Event, Kind},
    clients,
    follow_ups::Home,
    gate,
    http::{Request, Response},
    secrets::same,
    standing::Holder,
    tokens::{
        SealedRefreshToken, Tokens,
        access::{self, Claims},
        built_in,
        grants::{Grant, GrantRef},
    },
};

enum Token {
    Access(Box<Claims>),
    Refresh { is_current: bool },
}

/// Either kind of token ends the whole grant. A token that is dead already is no error (§2.2).
pub(crate) async fn revoke(server: &Server, request: &Request) -> Result<Response, Failure> {
    let (tokens, params) = (built_in(server)?, request.params()?);
    let client = clients::authenticate(server, request, &params).await?;
    if let Some((at, grant, _)) = find(server, tokens, params.required("token")?).await? {
        if grant.terms.client_id != client.id {
            return Err(Failure::invalid_grant("This token was issued to another client."));
        }
        let report =
            server.report(request, Event::new(Kind::Revoked).pending(&at.id).account(&at.subject).client(&client.id));
        tokens.grants.revoke_and_record(&at, &report).await?;
        server.follow_up(Home::Account(at.subject), &[report], &*server.ports.identity).await?;
    }
    Ok(Response::empty(200))
}

/// A confidential client in the settings may ask about an access token, as an API does. A refresh token is its own client's business.
pub(crate) async fn introspect(server: &Server, request: &Request) -> Result<Response, Failure> {
    let (tokens, params) = (built_in(server)?, request.params()?);
    let caller = clients::authenticate_confidential(server, request, &params).await?;
    let inactive = || Ok(Response::json(&json!({ "active": false })));
    let Some((at, grant, token)) = find(server, tokens, params.required("token")?).await? else { return inactive() };
    let is_own = grant.terms.client_id == caller.id;
    let may_ask = match token {
        Token::Access(_) => is_own || !caller.is_self_registered(),
        Token::Refresh { is_current } => is_own && is_current && gate::may_refresh(&caller, &grant.terms),
    };
    if !may_ask {
        return inactive();
    }
    let holder = Holder { subject: &at.subject, terms: &grant.terms, is_first_token: false };
    let Ok(entitled) = admission::admit_absent(server, request, holder).await? else { return inactive() };
    Ok(match token {
        Token::Access(claims) => {
            let entitled = entitled.within(Some(&claims.scope));
            let token_type = if claims.cnf.is_some() { "DPoP" } else { "Bearer" };
            Response::json(&Active { active: true, token_type, claims: claims.carrying(entitled.terms()) })
        }
        Token::Refresh { .. } => {
            let mut reply = json!({
                "active": true,
                "iss": server.settings.issuer.url(),
                "sub": at.subject,
                "client_id": grant.terms.client_id,
                "scope": entitled.terms().scope,
                "exp": grant.expires_at / 1000,
            });
            if let Some((fields, flow)) = reply.as_object_mut().zip(grant.terms.basis.flow) {
                fields.insert("flow".into(), json!(flow));
            }
            Response::json(&reply)
        }
    })
}

#[derive(serde::Serialize)]
struct Active {
    active: bool,
    token_type: &'static str,
    #[serde(flatten)]
    claims: Claims,
}

/// A token's form tells its kind, so `token_type_hint` is not needed.
async fn find(server: &Server, tokens: &Tokens, token: &str) -> Result<Option<(GrantRef, Grant, Token)>, Unavailable> {
    if let Some(token) = server.secrets.open::<SealedRefreshToken>(token) {
        let at = token.grant();
        let grant = tokens.grants.get(&at).await?.filter(|grant| same(&grant.proof(token.generation), &token.proof));
        let is_current = grant.as_ref().is_some_and(|grant| grant.generation == token.generation);
        return Ok(grant.map(|grant| (at, grant, Token::Refresh { is_current })));
    }
    let Some(claims) = access::verify(server, &tokens.keyring, token).await? else { return Ok(None) };
    let at = claims.grant();
    Ok(tokens.grants.get(&at).await?.map(|grant| (at, grant, Token::Access(claims.into()))))
}
