//! Revocation (RFC 7009) and introspection (RFC 7662): both start by finding the live grant behind a token.

use serde_json::json;

use crate::{
    Failure, Server, Unavailable,
    audit::{Event, Kind},
    clients,
    http::{Request, Response},
    secrets::same,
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
        tokens.grants.revoke(&at).await?;
        server.audit(request, Event::new(Kind::Revoked).pending(&at.id).account(&at.subject).client(&client.id));
    }
    Ok(Response::empty(200))
}

/// A confidential client in the settings may ask about an access token, as an API does. A refresh token is its own client's business.
pub(crate) async fn introspect(server: &Server, request: &Request) -> Result<Response, Failure> {
    let (tokens, params) = (built_in(server)?, request.params()?);
    let caller = clients::authenticate_confidential(server, request, &params).await?;
    Ok(match find(server, tokens, params.required("token")?).await? {
        Some((_, grant, _)) if caller.is_self_registered() && grant.terms.client_id != caller.id => {
            Response::json(&json!({ "active": false }))
        }
        Some((_, _, Token::Access(claims))) => Response::json(&Active {
            active: true,
            token_type: if claims.cnf.is_some() { "DPoP" } else { "Bearer" },
            claims,
        }),
        Some((at, grant, Token::Refresh { is_current: true })) if grant.terms.client_id == caller.id => {
            Response::json(&json!({
                "active": true,
                "iss": server.settings.issuer.url(),
                "sub": at.subject,
                "client_id": grant.terms.client_id,
                "scope": grant.terms.scope,
                "exp": grant.expires_at / 1000,
            }))
        }
        _ => Response::json(&json!({ "active": false })),
    })
}

#[derive(serde::Serialize)]
struct Active {
    active: bool,
    token_type: &'static str,
    #[serde(flatten)]
    claims: Box<Claims>,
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
