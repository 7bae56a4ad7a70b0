//! The token endpoint (RFC 6749 §3.2): finds the client and its key, and hands over to the grant.

use postern_wire::{DEVICE_GRANT, ErrorCode};

use crate::{
    Failure, Server, client_credentials, clients, code, device, dpop,
    failure::quoted,
    http::{Request, Response},
    refresh,
    token_request::TokenRequest,
    workload,
};

pub(crate) async fn answer(server: &Server, http: &Request) -> Result<Response, Failure> {
    let params = &http.params()?;
    let grant_type = params.required("grant_type")?;
    // A workload need not name a client.
    if grant_type == workload::GRANT {
        return workload::issue(server, http, params).await;
    }
    let client = &clients::authenticate(server, http, params).await?;
    let request = TokenRequest { http, params, client, proof: dpop::proof(server, http, None).await? };
    let response = match (grant_type, &server.ports.tokens) {
        (DEVICE_GRANT, _) => device::poll(server, &request).await,
        ("authorization_code", _) => code::exchange(server, &request).await,
        ("refresh_token", Some(tokens)) => refresh::refresh(server, tokens, &request).await,
        ("client_credentials", Some(tokens)) => client_credentials::issue(server, tokens, &request).await,
        (other, _) => Err(Failure::new(
            ErrorCode::UnsupportedGrantType,
            format!("grant_type {} is not supported. For a device code it is {DEVICE_GRANT}.", quoted(other)),
        )),
    }?;
    if response.status == 200 && client.is_self_registered() {
        server.ports.clients.note_use(server, client).await;
    }
    Ok(response)
}
