//! Asks a person's consent to a stored request, and sends the answer to the client (RFC 6749 §4.1.2).

use postern_wire::{ErrorCode, Scope};

use super::{
    redirect::TrustedRedirect,
    sealed::{Code, RequestId},
};
use crate::{
    Failure, Route, Server,
    audit::{Event, Kind},
    browser::Browser,
    clients::Client,
    consent,
    http::{Params, Request, Response, with_query},
    identity::Visitor,
    pages::{ConsentView, Page},
    pending::{Consent, Decided, Record, State},
};

/// Takes a request up again after its visitor has signed in.
pub(super) async fn resume(server: &Server, request: &Request, params: &Params) -> Result<Response, Failure> {
    let record = find(server, request, params).await?;
    present(server, request, &record, &*consent::client_of(server, request, &record).await?).await
}

pub(super) async fn present(
    server: &Server,
    request: &Request,
    record: &Record,
    client: &Client,
) -> Result<Response, Failure> {
    let wishes = &record.asked.wishes;
    let send_back = |failure| redirect_of(record)?.with_error_unasked(server, request, client, failure);
    let visitor = match consent::accepted(wishes, server.ports.identity.visitor(server, request).await?) {
        Ok(Some(visitor)) => visitor,
        Ok(None) if wishes.shows_no_page => return send_back(consent::login_required()),
        Ok(None) => return consent::sign_in_first(server, request, record, &path_of(server, record)).await,
        Err(failure) => return send_back(failure),
    };
    if client.skip_consent && !wishes.shows_consent {
        return approve(server, request, record, &visitor, None).await;
    }
    if wishes.shows_no_page {
        return send_back(Failure::new(ErrorCode::ConsentRequired, "The person has to approve this request."));
    }
    let view = ConsentView {
        request_id: request_id(server, record),
        summary: consent::summarize(server, record, client, &visitor),
        account_id: visitor.subject,
        redirect_host: redirect_of(record)?.destination(),
        action: server.settings.issuer.path_of(Route::Consent),
    };
    Ok(Page::Consent(view).shown_to(request))
}

pub(crate) async fn decide(server: &Server, request: &Request) -> Result<Response, Failure> {
    let params = request.params()?;
    request.require_same_origin(&server.settings)?;
    let record = find(server, request, &params).await?;
    let visitor = server.ports.identity.visitor(server, request).await?.ok_or_else(consent::login_required)?;
    if params.optional("account_id")?.is_some_and(|shown| shown != visitor.subject) {
        return Err(Failure::invalid_grant(
            "Another account has signed in since this page was shown. Go back and reload it.",
        ));
    }
    match params.required("decision")? {
        "approve" => approve(server, request, &record, &visitor, params.ticked_scope()?).await,
        "deny" => deny(server, request, &record, &visitor).await,
        "switch" => {
            let path = path_of(server, &record);
            server.ports.identity.switch_account(server, request, &consent::resume(&record, &path)).await
        }
        _ => Err(Failure::invalid_request("decision must be approve or deny.")),
    }
}

/// The undecided request that `params` name, if this browser began it.
async fn find(server: &Server, request: &Request, params: &Params) -> Result<Record, Failure> {
    let id: RequestId = server.secrets.open(params.required("request_id")?).ok_or_else(no_such_request)?;

    let record = server.ports.pending.get(&id.into()).await?.ok_or_else(no_such_request)?;
    let began_here = record.asked.callback.as_ref().is_some_and(|own| Browser::has_mark(server, request, &own.browser));
    let in_time = server.now() + server.settings.lifetimes.auth_code < record.handle.expires_at;
    if began_here && in_time && record.state == State::Pending { Ok(record) } else { Err(no_such_request()) }
}

async fn approve(
    server: &Server,
    request: &Request,
    record: &Record,
    visitor: &Visitor,
    ticked: Option<Scope>,
) -> Result<Response, Failure> {
    let expires_at = server.now() + server.settings.lifetimes.auth_code;
    let code = Code { request: record.handle.clone().into(), expires_at, secret: server.runtime().random() };
    let consent =
        Consent { code: Some(code.hash(server.secrets.current())), ..consent::give(server, record, visitor, ticked)? };
    require_done(server.ports.pending.approve(&record.handle, &consent).await?)?;
    server.audit(request, Event::about(Kind::Approved, record).account(&visitor.subject));
    Ok(redirect_of(record)?.with_code(server, request, &server.secrets.seal(&code)))
}

async fn deny(server: &Server, request: &Request, record: &Record, visitor: &Visitor) -> Result<Response, Failure> {
    require_done(server.ports.pending.deny(&record.handle, &visitor.subject).await?)?;
    server.audit(request, Event::about(Kind::Denied, record).account(&visitor.subject));
    Ok(redirect_of(record)?.with_error(
        server,
        request,
        &Failure::new(ErrorCode::AccessDenied, "The request was denied."),
    ))
}

fn redirect_of(record: &Record) -> Result<TrustedRedirect, Failure> {
    record.asked.callback.as_ref().map(TrustedRedirect::stored).ok_or_else(no_such_request)
}

fn request_id(server: &Server, record: &Record) -> String {
    server.secrets.seal(&RequestId::from(record.handle.clone()))
}

fn path_of(server: &Server, record: &Record) -> String {
    with_query(&server.settings.issuer.path_of(Route::Authorize), &[("request_id", &request_id(server, record))])
}

fn require_done(decided: Decided) -> Result<(), Failure> {
    if decided == Decided::Done { Ok(()) } else { Err(no_such_request()) }
}

fn no_such_request() -> Failure {
    Failure::invalid_grant(
        "This sign-in has expired, is finished, or began in another browser. Start again from the app.",
    )
}
