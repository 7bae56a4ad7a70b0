//! Client assertions and DPoP proofs work once. Each one that is spent takes a row, so a spender has a quota of them.

use postern_wire::Millis;

use crate::{
    Failure, Server,
    http::Request,
    limits::{GUARDING_SHARDS, Limit, MINUTE},
};

/// True the first time. `spender` is what the caller cannot multiply: an account, a client or an address.
pub(crate) async fn spend_proof(
    server: &Server,
    request: &Request,
    spender: &str,
    id: &str,
    lifetime: Millis,
) -> Result<bool, Failure> {
    spend(server, request, spender, &once("dpop", lifetime), id).await
}

pub(crate) async fn spend_assertion(
    server: &Server,
    request: &Request,
    client_id: &str,
    jti: &str,
    lifetime: Millis,
) -> Result<bool, Failure> {
    let (mark, id, shards) = (once("assertion", lifetime), format!("{client_id} {jti}"), server.settings.shards);
    // A release that placed its marks by SHARDS may have spent it, as an assertion can be good for an hour.
    let earlier = mark.hit(server.secrets.current(), &id, shards, false);
    if shards != GUARDING_SHARDS && server.ports.counters.hit(&earlier).await?.is_some() {
        return Ok(false);
    }
    spend(server, request, &format!("client {client_id}"), &mark, &id).await
}

fn once(name: &'static str, window: Millis) -> Limit {
    Limit { name, most: 1, window, complaint: "" }
}

async fn spend(server: &Server, request: &Request, spender: &str, mark: &Limit, id: &str) -> Result<bool, Failure> {
    let (most, complaint) = (server.settings.limits.proofs_per_minute, "Too many proofs or assertions were sent.");
    Limit { name: "proofs", most, window: MINUTE, complaint }.throttle(server, request, spender).await?;
    for (keys, counts) in server.secrets.all().zip([true, false]) {
        if server.ports.counters.hit(&mark.hit(keys, id, GUARDING_SHARDS, counts)).await?.is_some() {
            return Ok(false);
        }
    }
    Ok(true)
}
