//! The grants that need no person: client credentials (RFC 6749 §4.4) and a workload's identity (RFC 7523).

use postern_wire::{ErrorCode, TokenReply, base64url, text::trimmed};

use crate::{
    dpop::signing_input,
    failure::Failure,
    fields::{Fields, claims, object},
    flow::Flow,
    options::Machine,
    ports::Ports,
    token::Token,
};

const CLIENT_ASSERTION: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";
/// In seconds.
const ASSERTION_LIFETIME: u64 = 60;

impl<P: Ports> Flow<P> {
    /// A refusal is final: no other grant is tried in its place.
    pub(crate) async fn sign_in_as(&self, machine: Machine) -> Result<Token, Failure> {
        let (config, is_workload) = (&self.config, machine == Machine::Workload);
        if !is_workload && config.client_secret.is_none() && config.client_key.is_none() {
            return Err(Failure::config("Set clientSecret or privateKey."));
        }
        let endpoints = self.endpoints().await?;
        let mut pairs = self.wishes();
        pairs.push(("grant_type", machine.grant_type()));
        let mut call = self.post(endpoints.token()?, pairs);
        call.is_workload = is_workload;
        let token = self.send_patiently(&call).await?.token().map_err(|failure| {
            if is_workload && failure.is(ErrorCode::InvalidGrant) {
                failure.advising("Check that the server trusts this workload, and that the audience is the issuer.")
            } else {
                failure
            }
        })?;
        // The next token is asked for in the same way, so a refresh token would only be one more secret to keep.
        self.keep(TokenReply { refresh_token: None, ..token }).await
    }

    /// The parameters by which one try of a request proves who sends it.
    pub(crate) async fn assertions(&self, is_workload: bool) -> Result<Vec<(&'static str, String)>, Failure> {
        let published = self.endpoints.borrow().as_ref().and_then(|it| it.issuer.clone());
        let audience = published.as_deref().unwrap_or(self.config.server());
        let mut pairs = Vec::new();
        if is_workload {
            pairs.push(("assertion", self.workload_assertion(audience).await?));
        }
        if let Some(header) = &self.config.client_key {
            let (id, now) = (self.config.client_id.as_str(), self.offset.get().time(self.ports.now()));
            let claims = object([
                ("iss", id.into()),
                ("sub", id.into()),
                ("aud", audience.into()),
                ("jti", base64url(&self.ports.random().await?).into()),
                ("iat", now.into()),
                ("exp", (now + ASSERTION_LIFETIME).into()),
            ]);
            let signed = signing_input(header.clone(), claims.into());
            let signature = base64url(&self.ports.sign_as_client(&signed).await?);
            pairs.push(("client_assertion_type", CLIENT_ASSERTION.into()));
            pairs.push(("client_assertion", format!("{signed}.{signature}")));
        }
        Ok(pairs)
    }

    async fn workload_assertion(&self, audience: &str) -> Result<String, Failure> {
        let given = self.ports.assertion(audience).await?;
        let assertion = trimmed(&given);
        if assertion.is_empty() {
            return Err(Failure::config("assertion must be a function that gives the workload's JWT."));
        }
        // A resource may name any server, which could spend an assertion at the one that it was made for.
        let is_meant = |named: &&str| named.trim_end_matches('/') == self.config.server();
        if self.config.resource_url.is_some() && !claims(assertion).texts("aud").iter().any(is_meant) {
            return Err(Failure::config(format!("The assertion is not meant for {audience}, so it was not sent.")));
        }
        Ok(assertion.into())
    }
}

#[cfg(test)]
mod tests;
