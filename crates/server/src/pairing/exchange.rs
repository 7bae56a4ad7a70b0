//! Exchanges a pairing's code for a grant of the browser's own, or says whether a token is still good.

use postern_wire::{base64url, text::printable};
use serde_json::json;

use super::{PairingId, events::Ticket, store};
use crate::{
    Failure, Server, admission,
    audit::{Event, Kind},
    bearer, clients,
    http::{Request, Response},
    pairings::Pairing,
    pending::FlowKind,
    pin,
    standing::Holder,
    tokens,
};

pub(crate) async fn exchange(server: &Server, request: &Request) -> Result<Response, Failure> {
    let params = request.params()?;
    let Some(typed) = params.optional("code")? else {
        let bearer = bearer::holder(server, request, params.optional("token")?.unwrap_or_default(), None).await?.ok();
        let ticket = bearer.map(|bearer| server.secrets.seal(&Ticket(bearer.grant())));
        return Ok(Response::json(&json!({ "trusted": ticket.is_some(), "ticket": ticket })));
    };
    let id: PairingId = server.secrets.open(params.required("pairing_id")?).ok_or_else(no_such_code)?;
    let hash = pin::hash(&id.secret, &pin::read(typed).ok_or_else(no_such_code)?);
    // A caller who hangs up once the code is spent has lost it.
    tokens::built_in(server)?.keyring.load(server).await?;
    let (at, claim) = (id.handle(), base64url(&server.runtime().random::<16>()));

    let outcome = match store(server)?.attempt(&at, &hash, &claim).await {
        Ok(Some(pairing)) => redeem(server, request, &at.id, pairing).await,
        Ok(None) => {
            server.audit(request, event(Kind::WrongCode, &at.id));
            return Err(no_such_code());
        }
        Err(unavailable) => Err(unavailable.into()),
    };
    if outcome.is_err() {
        store(server)?.release(&at, &claim).await?;
    }
    outcome
}

async fn redeem(server: &Server, request: &Request, id: &str, pairing: Pairing) -> Result<Response, Failure> {
    let Pairing { subject, mut terms, .. } = pairing;
    terms.place = request.place();
    if let Some(paired) = &mut terms.paired {
        paired.user_agent = request.user_agent();
        paired.origin = request.header("origin").map(|origin| printable(&origin, 256));
    }
    let holder = Holder { subject: &subject, terms: &terms, is_first_token: true };
    let entitled = admission::admit_absent(server, request, holder).await??;
    let is_renewable = clients::listed(server, &terms.client_id).await?.is_none_or(|client| client.may_refresh);
    let mut token = tokens::built_in(server)?.grant(server, id, entitled, None, is_renewable).await?;
    server.audit(request, event(Kind::Issued, id).account(&subject).client(&terms.client_id));
    token.extra.insert("client_id".into(), terms.client_id.into());
    Ok(Response::json(&token))
}

fn event(kind: Kind, id: &str) -> Event {
    Event::new(kind).flow(FlowKind::Pairing).pending(id)
}

fn no_such_code() -> Failure {
    Failure::invalid_grant("That code is wrong, expired or used.")
}
