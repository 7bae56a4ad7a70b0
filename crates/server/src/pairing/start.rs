//! Starts a pairing, for a client whose token may.

use postern_wire::{ErrorCode, Scope, urls};
use serde_json::json;
use url::Url;

use super::{Pairing, PairingId, store};
use crate::{
    Failure, Server,
    audit::{Event, Kind},
    bearer::Bearer,
    clients,
    failure::quoted,
    http::{Params, Request, Response},
    limits::{Limit, MINUTE},
    pending::FlowKind,
    pin::{self, Pin},
    scopes,
    tokens::grants::{Paired, Terms},
};

pub(crate) async fn start(server: &Server, request: &Request) -> Result<Response, Failure> {
    let (pairings, params) = (store(server)?, request.params()?);
    let starter = server.bearer(request, scopes::PAIR).await?;
    let (scope, mut link) = (scope_for(&starter, &params)?, page_for(server, &params)?);
    if clients::find(server, request, &starter.terms.client_id).await?.is_none_or(|client| client.is_confidential()) {
        return Err(Failure::new(
            ErrorCode::UnauthorizedClient,
            "Only a public client can pair: a browser keeps no secret.",
        ));
    }
    let most = server.settings.limits.device_starts_per_minute;
    let limit = Limit { name: "pairing_starts", most, window: MINUTE, complaint: "Too many pairings were started." };
    limit.count(server, request, &starter.subject).await?;

    let (runtime, now) = (server.runtime(), server.now());
    let id = PairingId { shard: server.any_shard(), expires_at: now + pin::LIFETIME, secret: runtime.random() };
    let code = pin::draw(&**runtime);
    let paired = Some(Paired { by: starter.grant_id, ..Paired::default() });
    let basis = starter.terms.basis.of_pairing();
    let pairing = Pairing {
        pin: Pin::new(pin::hash(&id.secret, &code), now),
        subject: starter.subject,
        terms: Terms { scope, granted_at: now, dpop_key: None, paired, basis, ..starter.terms },
        used_by: None,
    };
    pairings.put(&id.handle(), &pairing).await?;
    let event = Event::new(Kind::Started).flow(FlowKind::Pairing).pending(&id.handle().id);
    server.audit(request, event.account(&pairing.subject).client(&pairing.terms.client_id));

    let pairing_id = server.secrets.seal(&id);
    let page = link.query_pairs_mut().append_pair("postern_pairing", &pairing_id).finish().to_string();
    link.query_pairs_mut().append_pair("postern_otp", &code);
    let expires_in = pin::LIFETIME / 1000;
    Ok(Response::json(
        &json!({ "pairing_id": pairing_id, "code": code, "url": link.as_str(), "page_url": page, "expires_in": expires_in }),
    ))
}

fn scope_for(starter: &Bearer, params: &Params) -> Result<Scope, Failure> {
    let most: Scope = starter.scope.iter().filter(|name| ![scopes::PAIR, scopes::ADMIN].contains(name)).collect();
    let Some(named) = params.scope()?.as_ref().map(scopes::without_offline_access) else { return Ok(most) };
    match named.first_outside(&most) {
        Some(name) => {
            Err(Failure::new(ErrorCode::InvalidScope, format!("A browser cannot be given scope {}.", quoted(name))))
        }
        None => Ok(named),
    }
}

/// The app's page that the link opens.
fn page_for(server: &Server, params: &Params) -> Result<Url, Failure> {
    let page = match params.optional("url")? {
        Some(named) => Url::parse(named).ok().filter(urls::is_secure),
        None => server.settings.pairing_url.clone(),
    };
    page.ok_or_else(|| {
        Failure::invalid_request("Send url, the https page that the link is to open, or set PAIRING.url.")
    })
}
