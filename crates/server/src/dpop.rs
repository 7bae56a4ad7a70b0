//! Proofs that a caller holds the key that a token is bound to (RFC 9449).

use postern_wire::{ErrorCode, Millis};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::{
    Failure, Server,
    http::{Params, Request},
    jwt::{self, Jwt},
    limits::MINUTE,
    secrets::{Sealed, digest},
    spent,
};

/// How far a proof's time may be from ours, either way.
const SKEW: Millis = 2 * MINUTE;
const NONCE_LIFETIME: Millis = 10 * MINUTE;

/// The minute in which it was handed out.
#[derive(Serialize, Deserialize)]
struct Nonce(u64);

impl Sealed for Nonce {
    const PREFIX: &'static str = "pst_no_";
}

pub(crate) fn nonce(server: &Server) -> String {
    server.secrets.seal(&Nonce(server.now() / MINUTE))
}

fn invalid(why: &str) -> Failure {
    Failure::new(ErrorCode::InvalidDpopProof, format!("The DPoP proof {why}."))
}

/// A proof that has passed every check but the one for replay.
pub(crate) struct Proof {
    /// Its key's thumbprint.
    pub(crate) key: String,
    id: String,
}

impl Proof {
    /// This stores a row, and anybody can make a proof. So it comes after a limit, or the check of a code or token.
    pub(crate) async fn spend(&self, server: &Server, request: &Request, spender: &str) -> Result<(), Failure> {
        let is_new =
            spent::spend_proof(server, request, spender, &format!("{} {}", self.key, self.id), 2 * SKEW).await?;
        if is_new { Ok(()) } else { Err(invalid("has been used")) }
    }
}

/// The request's proof, if it has one (§4.3).
pub(crate) async fn proof(
    server: &Server,
    request: &Request,
    access_token: Option<&str>,
) -> Result<Option<Proof>, Failure> {
    let Some(header) = request.header("dpop").filter(|_| server.ports.verifier().is_some()) else { return Ok(None) };
    let proof =
        Jwt::parse(&header).filter(|it| header.len() <= 8192 && jwt::text(&it.header, "typ") == Some("dpop+jwt"));
    let proof = proof.ok_or_else(|| invalid("must be one JWT of type dpop+jwt"))?;
    let key = proof.header.get("jwk").and_then(|it| it.as_object()).filter(|key| !key.contains_key("d"));
    let key = key.ok_or_else(|| invalid("must hold a public key"))?;
    if !proof.is_signed_by(server, key).await {
        return Err(invalid("must be signed by its own key, with ES256 or RS256"));
    }
    check_target(server, request, &proof)?;
    if access_token.is_some_and(|token| proof.claim("ath") != Some(&digest(token.as_bytes()))) {
        return Err(invalid("must have the access token's hash as ath"));
    }
    check_time(server, &proof)?;
    let thumbprint = digest(serde_json::to_string(&jwt::public_part(key)).unwrap_or_default().as_bytes());
    let id = proof.claim("jti").filter(|id| !id.is_empty()).ok_or_else(|| invalid("has no jti"))?;
    Ok(Some(Proof { key: thumbprint, id: id.into() }))
}

fn check_target(server: &Server, request: &Request, proof: &Jwt) -> Result<(), Failure> {
    // A proxy or a framework may have stripped the issuer's own path.
    let own = [server.settings.issuer.origin(), server.settings.issuer.url()]
        .map(|base| Url::parse(&format!("{base}{}", request.path())).ok());
    let named = proof.claim("htu").and_then(|url| Url::parse(url.split(['?', '#']).next()?).ok());
    if proof.claim("htm") == Some(&request.method) && named.is_some() && own.contains(&named) {
        return Ok(());
    }
    Err(invalid("names another method or URL"))
}

fn check_time(server: &Server, proof: &Jwt) -> Result<(), Failure> {
    if proof.time("iat").is_none_or(|at| at.saturating_mul(1000).abs_diff(server.now()) >= SKEW) {
        return Err(invalid("must be made within two minutes of now: check the clock"));
    }
    let is_fresh =
        |text| server.secrets.open(text).is_some_and(|Nonce(minute)| server.now() < minute * MINUTE + NONCE_LIFETIME);
    if proof.claim("nonce").map_or(!server.settings.requires_dpop_nonce, is_fresh) {
        return Ok(());
    }
    Err(Failure::new(ErrorCode::UseDpopNonce, "Make the proof again, with the nonce in the DPoP-Nonce header."))
}

/// The key that a request which starts a sign-in binds it to (§10).
pub(crate) async fn named_key(server: &Server, request: &Request, params: &Params) -> Result<Option<String>, Failure> {
    let named = params.optional("dpop_jkt")?;
    if named.is_some() && server.ports.verifier().is_none() {
        return Err(Failure::invalid_request("This server cannot check DPoP proofs, so leave dpop_jkt out."));
    }
    let proof = proof(server, request, None).await?;
    if let Some(proof) = &proof {
        proof.spend(server, request, &request.network()).await?;
    }
    match (named, proof.map(|proof| proof.key)) {
        (Some(named), _) if !postern_wire::pkce::is_challenge(named) => {
            Err(Failure::invalid_request("dpop_jkt must be a SHA-256 thumbprint."))
        }
        (Some(named), Some(proved)) if named != proved => Err(invalid("is not of the key that dpop_jkt names")),
        (named, proved) => Ok(proved.or(named.map(Into::into))),
    }
}

pub(crate) fn other_key() -> Failure {
    Failure::invalid_grant("This is bound to a DPoP key: send a proof of that key.")
}
