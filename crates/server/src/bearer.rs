//! Who holds an access token, for the server's own protected routes (RFC 6750).

use postern_wire::{ErrorCode, Scope};

use crate::{
    Failure, Server, admission,
    http::Request,
    standing::Holder,
    tokens::{
        access, built_in,
        grants::{GrantRef, Terms},
    },
};

/// The holder of a token whose grant is still alive, and which the gate still admits.
#[non_exhaustive]
pub struct Bearer {
    pub subject: String,
    pub grant_id: String,
    /// The token's, which may be narrower than the grant's.
    pub scope: Scope,
    /// With today's claims.
    pub terms: Terms,
}

impl Bearer {
    /// Whether its audience is the server itself.
    #[doc(hidden)]
    pub fn is_for_issuer(&self, server: &Server) -> bool {
        self.terms.resource == server.settings.issuer.url()
    }

    pub(crate) fn grant(&self) -> GrantRef {
        GrantRef { subject: self.subject.clone(), id: self.grant_id.clone() }
    }
}

/// `dpop_key` is the key that the caller has proved, which has to be the token's. The inner error says why not.
pub(crate) async fn holder(
    server: &Server,
    request: &Request,
    token: &str,
    dpop_key: Option<&str>,
) -> Result<Result<Bearer, &'static str>, Failure> {
    let tokens = built_in(server)?;
    let Some(claims) = access::verify(server, &tokens.keyring, token).await? else {
        return Ok(Err("The token has expired, or is not an access token of this server."));
    };
    if claims.cnf.as_ref().map(|cnf| cnf.jkt.as_str()) != dpop_key {
        return Ok(Err("The token and the request do not have the same DPoP key."));
    }
    let at = claims.grant();
    let Some(grant) = tokens.grants.get(&at).await? else { return Ok(Err("The token's grant has ended.")) };
    let holder = Holder { subject: &at.subject, terms: &grant.terms, is_first_token: false };
    let Ok(entitled) = admission::admit_absent(server, request, holder).await? else {
        return Ok(Err("The token would not be issued today."));
    };
    let terms = entitled.into_terms();
    let scope = claims.scope.iter().filter(|name| terms.scope.contains(name)).collect();
    Ok(Ok(Bearer { subject: at.subject, grant_id: at.id, scope, terms }))
}

pub(crate) fn invalid_token() -> Failure {
    invalid_because("Send a valid access token as Authorization: Bearer.")
}

fn invalid_because(cause: &'static str) -> Failure {
    Failure::new(ErrorCode::InvalidToken, cause)
        .with_status(401)
        .with_header("www-authenticate", "Bearer error=\"invalid_token\"")
}

impl Server {
    /// The holder of the request's token, which must have `scope`. The scope is the permission, whatever the audience.
    pub async fn bearer(&self, request: &Request, scope: &str) -> Result<Bearer, Failure> {
        let (token, proof) = match request.authorization("dpop") {
            Some(token) => {
                let proof = crate::dpop::proof(self, request, Some(&token)).await.map_err(as_challenge)?;
                (token, Some(proof.ok_or_else(invalid_token)?))
            }
            None => (request.authorization("bearer").or_else(|| in_body(request)).ok_or_else(invalid_token)?, None),
        };
        let dpop_key = proof.as_ref().map(|proof| proof.key.as_str());
        let bearer = holder(self, request, &token, dpop_key).await?.map_err(invalid_because)?;
        if let Some(proof) = proof {
            proof.spend(self, request, &bearer.subject).await.map_err(as_challenge)?;
        }
        if bearer.scope.contains(scope) {
            return Ok(bearer);
        }
        Err(Failure::new(ErrorCode::InsufficientScope, format!("This needs a token with the scope {scope}."))
            .with_status(403)
            .with_header("www-authenticate", format!("Bearer error=\"insufficient_scope\", scope=\"{scope}\"")))
    }
}

/// RFC 6750 §2.2.
fn in_body(request: &Request) -> Option<String> {
    let params = request.params().ok().filter(|_| request.method == "POST")?;
    params.optional("access_token").ok()?.map(Into::into)
}

/// RFC 9449 §7.1.
fn as_challenge(failure: Failure) -> Failure {
    let challenge = format!("DPoP error=\"{}\", algs=\"ES256 RS256\"", failure.code.as_str());
    if failure.status == 400 { failure.with_status(401).with_header("www-authenticate", challenge) } else { failure }
}
