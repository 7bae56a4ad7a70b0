//! Gathers today's facts for the gate. All of this can fail, so it comes before anything is spent.

use postern_wire::Scope;

use crate::{
    Failure, Server, Unavailable,
    basis::{Basis, CLIENT_PREFIX, SubjectKind, WORKLOAD_PREFIX},
    client::Client,
    clients,
    gate::{self, Entitled, Refusal},
    http::Request,
    standing::{Holder, Standing},
    token_request::TokenRequest,
    tokens::grants::Terms,
};

pub(crate) async fn standing(server: &Server, holder: Holder<'_>) -> Result<Standing, Unavailable> {
    if gate::is_client(holder) || holder.terms.basis.kind == Some(SubjectKind::Workload) {
        return Ok(Standing::AsApproved);
    }
    match posing(server, holder.subject) {
        Some(refused) => Ok(refused),
        None => server.ports.identity.standing(holder).await,
    }
}

/// An API tells a client's own token, or a workload's, by its subject, so no person's may look like one. A host's tokens
/// have no subject.
pub(crate) fn posing(server: &Server, person: &str) -> Option<Standing> {
    let mut prefixes = [CLIENT_PREFIX].into_iter().chain(server.takes_workloads().then_some(WORKLOAD_PREFIX));
    let prefix = prefixes.find(|prefix| person.starts_with(prefix) && server.ports.has_built_in_issuer())?;
    Some(Standing::Refused(format!("An account's id may not start with \"{prefix}\".")))
}

/// For a request from the grant's own client.
pub(crate) async fn admit(server: &Server, holder: Holder<'_>, client: &Client) -> Result<Entitled, Failure> {
    Ok(gate::admit(holder, standing(server, holder).await?, client, &server.settings)?)
}

/// For a client or a workload, whose request is its own approval. It spends the request's proof.
pub(crate) async fn admit_unattended(
    server: &Server,
    request: &TokenRequest<'_>,
    subject: &str,
    (scope, resource): (Scope, String),
    basis: Basis,
) -> Result<Entitled, Failure> {
    request.spend_proof(server, subject).await?;
    let (client_id, dpop_key) = (request.client.id.clone(), request.dpop_key());
    let terms = Terms { client_id, scope, resource, granted_at: server.now(), dpop_key, basis, ..Terms::default() };
    admit(server, Holder { subject, terms: &terms, is_first_token: true }, request.client).await
}

/// For a request from anybody else, such as an API or a paired browser. The outer error is an outage.
pub(crate) async fn admit_absent(
    server: &Server,
    request: &Request,
    holder: Holder<'_>,
) -> Result<Result<Entitled, Refusal>, Failure> {
    let Some(client) = clients::recall(server, request, &holder.terms.client_id).await? else {
        return Ok(Err(Refusal::ClientGone));
    };
    Ok(gate::admit(holder, standing(server, holder).await?, &client, &server.settings))
}
