//! Asks a person's consent to a stored request, and sends the answer to the client (RFC 6749 §4.1.2).

use futures_util::future::join;
use postern_wire::{ErrorCode, Scope};

use super::{
    protection,
    recent::Recent,
    redirect::TrustedRedirect,
    sealed::{Code, RequestId},
};
use crate::{
    Failure, Route, Server, Unavailable,
    clients::{self, Client},
    consent,
    decision::{self, Taken},
    http::{Params, Request, Response, with_query},
    identity::Visitor,
    pages::{ConsentView, Page},
    pending::{Consent, Decided, Decision, Handle, Record, State},
    remembered, scopes,
};

/// Takes a request up again after its visitor has signed in.
pub(super) async fn resume(server: &Server, request: &Request, params: &Params) -> Result<Response, Failure> {
    let record = find(server, request, named(server, params)?).await?;
    let shown = show(server, request, &record, &*consent::client_of(server, request, &record).await?).await?;
    shown.ok_or_else(finished)
}

/// The request that this URL has begun in this browser, if it is undecided or was decided a moment ago.
pub(super) async fn again(server: &Server, request: &Request, client: &Client) -> Result<Option<Response>, Failure> {
    let Some(handle) = Recent::of(server, request).begun_by(request).filter(|_| !request.wants_json()) else {
        return Ok(None);
    };
    match find(server, request, handle).await {
        Ok(record) if !record.asked.wishes.shows_no_page => show(server, request, &record, client).await,
        Err(failure) if failure.status() == 503 => Err(failure),
        _ => Ok(None),
    }
}

async fn show(
    server: &Server,
    request: &Request,
    record: &Record,
    client: &Client,
) -> Result<Option<Response>, Failure> {
    let visitor = server.ports.identity.visitor(server, request).await?;
    if record.state == State::Pending {
        return present(server, request, record, client, visitor).await.map(Some);
    }
    let Some(visitor) = visitor else { return Ok(None) };
    decision::taken_by(server, record, &visitor.subject)
        .await?
        .map(|taken| tell(server, request, record, &taken))
        .transpose()
}

pub(super) async fn present(
    server: &Server,
    request: &Request,
    record: &Record,
    client: &Client,
    visitor: Option<Visitor>,
) -> Result<Response, Failure> {
    let wishes = &record.asked.wishes;
    let send_back = |failure| redirect_of(record)?.with_error_unasked(server, request, client, failure);
    let visitor = match consent::accepted(wishes, visitor) {
        Ok(Some(visitor)) => visitor,
        Ok(None) if wishes.shows_no_page => return send_back(consent::login_required()),
        Ok(None) => {
            return consent::sign_in_first(server, request, record, client, &path_of(server, &record.handle)).await;
        }
        Err(failure) => return send_back(failure),
    };
    // A script that asks for JSON draws its own screen, and may not expect a redirect with a code.
    let is_remembered = !request.wants_json() && remembered::covers(&visitor.remembered, client, record);
    if (client.skip_consent || is_remembered) && !wishes.shows_consent {
        return approve(server, request, record, &visitor, None, false).await;
    }
    if wishes.shows_no_page {
        return send_back(Failure::new(ErrorCode::ConsentRequired, "The person has to approve this request."));
    }
    let view = ConsentView {
        request_id: request_id(server, &record.handle),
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
    let handle = named(server, &params)?;
    let try_again = |failure: Failure| {
        let label = if failure.status() == 401 { "Sign in" } else { "Try again" };
        failure.or_leading_to(label, path_of(server, &handle))
    };
    let (found, visitor) =
        join(find(server, request, handle.clone()), server.ports.identity.visitor(server, request)).await;
    match found {
        Ok(record) if record.state == State::Pending => {
            answer(server, request, &params, &record, visitor).await.map_err(try_again)
        }
        Ok(record) => answer(server, request, &params, &record, visitor).await,
        Err(failure) if failure.status() == 503 => Err(try_again(failure)),
        Err(failure) => Err(failure),
    }
}

async fn answer(
    server: &Server,
    request: &Request,
    params: &Params,
    record: &Record,
    visitor: Result<Option<Visitor>, Unavailable>,
) -> Result<Response, Failure> {
    // This needs no visitor, as the first of two clicks has signed the browser out.
    if params.optional("decision")? == Some("switch") && record.state == State::Pending {
        let (client, path) = (consent::client_of(server, request, record).await?, path_of(server, &record.handle));
        return server
            .ports
            .identity
            .switch_account(server, request, &consent::resume(server, record, &client, &path))
            .await;
    }
    let visitor =
        visitor?.ok_or_else(|| if record.state == State::Pending { consent::login_required() } else { finished() })?;
    if params.optional("account_id")?.is_some_and(|shown| shown != visitor.subject) {
        return Err(Failure::invalid_grant(
            "Another account has signed in since this page was shown. Go back and reload it.",
        ));
    }
    match params.required("decision")? {
        "approve" => approve(server, request, record, &visitor, params.ticked_scope()?, true).await,
        "deny" => {
            let is_same = |taken: &Taken| matches!(taken, Taken::Denied);
            settle(server, request, record, Decision::Deny(&visitor.subject), is_same).await
        }
        "switch" => Err(finished()),
        _ => Err(Failure::invalid_request("decision must be approve or deny.")),
    }
}

fn named(server: &Server, params: &Params) -> Result<Handle, Failure> {
    let broken = || Failure::invalid_grant("This link is not complete. Start again from the app.");
    Ok(server.secrets.open::<RequestId>(params.required("request_id")?).ok_or_else(broken)?.into())
}

/// The request, if this browser began it and it can still be decided or has been.
async fn find(server: &Server, request: &Request, handle: Handle) -> Result<Record, Failure> {
    let is_late = handle.expires_at <= server.now() + server.settings.lifetimes.auth_code;
    let record = server.ports.pending.get(&handle).await?;
    let began_here =
        |record: &Record| record.asked.callback.as_ref().is_some_and(|own| server.is_browser(request, &own.browser));
    match record {
        Some(record) if began_here(&record) && !(is_late && record.state == State::Pending) => Ok(record),
        Some(_) if !is_late => Err(Failure::invalid_grant(
            "This sign-in began in another browser. Go on there, or start again from the app.",
        )),
        _ => Err(expired(server, request, &handle)),
    }
}

async fn approve(
    server: &Server,
    request: &Request,
    record: &Record,
    visitor: &Visitor,
    ticked: Option<Scope>,
    is_by_click: bool,
) -> Result<Response, Failure> {
    let (mut visitor, approved) = (visitor.clone(), ticked.as_ref().unwrap_or(&record.asked.scope));
    let client = clients::listed(server, &record.client_id).await?;
    let client = client.as_deref();
    if client.is_some_and(|it| protection::rests_on_nonce(record, it)) && !approved.contains(scopes::OPENID) {
        return Err(Failure::new(ErrorCode::InvalidScope, "This app cannot be let in without knowing who you are."));
    }
    if let Some(client) = client.filter(|_| visitor.basis.session.is_some()) {
        visitor.basis.remembers =
            remembered::after(&visitor.remembered, client, record, approved).filter(|_| is_by_click);
        visitor.basis.wants_logout = client.backchannel_logout_uri.is_some() && approved.contains(scopes::OPENID);
    }
    let mut consent = consent::give(server, record, &visitor, ticked.clone())?;
    consent.code = Some(code_for(server, record, &consent).hash(server.secrets.current()));
    settle(server, request, record, Decision::Approve(&consent), |taken| taken.is_approval_of(record, ticked.as_ref()))
        .await
}

/// Takes a decision, or tells of the same one that was taken a moment ago.
async fn settle(
    server: &Server,
    request: &Request,
    record: &Record,
    decision: Decision<'_>,
    is_same: impl Fn(&Taken) -> bool,
) -> Result<Response, Failure> {
    let (subject, own) = match decision {
        Decision::Approve(consent) => {
            (consent.subject.as_str(), Taken::Approved { consent: consent.clone(), is_redeemed: false })
        }
        Decision::Deny(subject) => (subject, Taken::Denied),
    };
    let decided = match record.state {
        State::Pending => decision::store(server, request, record, decision, Vec::new()).await?,
        _ => (Decided::AlreadyDecided, Some(record.clone())),
    };
    let taken = match decided {
        (Decided::Done, _) => own,
        (_, Some(since)) => decision::taken_by(server, &since, subject).await?.filter(is_same).ok_or_else(finished)?,
        (_, None) => return Err(expired(server, request, &record.handle)),
    };
    tell(server, request, record, &taken)
}

/// A code that has been redeemed is not sent again: the app would take it for a replay, and lose its grant.
fn tell(server: &Server, request: &Request, record: &Record, taken: &Taken) -> Result<Response, Failure> {
    let Taken::Approved { consent, is_redeemed } = taken else {
        return Ok(redirect_of(record)?.with_error(
            server,
            request,
            &Failure::new(ErrorCode::AccessDenied, "The request was denied."),
        ));
    };
    let code = code_for(server, record, consent);
    match is_redeemed {
        true if request.wants_json() => Err(Failure::invalid_grant("This is already done. The app has its access.")),
        true => {
            Ok(Page::outcome(true, "Already done", "The app has its access. You can close this tab and go back to it.")
                .into())
        }
        false if consent.code == Some(code.hash(server.secrets.current())) && server.now() < code.expires_at => {
            Ok(redirect_of(record)?.with_code(server, request, &server.secrets.seal(&code)))
        }
        false => Err(expired(server, request, &record.handle)),
    }
}

fn code_for(server: &Server, record: &Record, consent: &Consent) -> Code {
    Code::of(server, &record.handle, &consent.subject, consent.at.unwrap_or_default())
}

fn redirect_of(record: &Record) -> Result<TrustedRedirect, Failure> {
    TrustedRedirect::stored(&record.asked).ok_or_else(finished)
}

fn request_id(server: &Server, handle: &Handle) -> String {
    server.secrets.seal(&RequestId::from(handle.clone()))
}

fn path_of(server: &Server, handle: &Handle) -> String {
    with_query(&server.settings.issuer.path_of(Route::Authorize), &[("request_id", &request_id(server, handle))])
}

fn expired(server: &Server, request: &Request, handle: &Handle) -> Failure {
    let failure = Failure::invalid_grant("This request has expired. Start again from the app.");
    let told = Failure::new(ErrorCode::AccessDenied, "The request has expired.");
    let way_back = Recent::of(server, request).way_back(handle);
    way_back
        .iter()
        .fold(failure, |failure, it| failure.or_leading_to("Back to the app", it.url_with_error(server, &told)))
}

fn finished() -> Failure {
    Failure::invalid_grant("This request has been answered already. If the app is not signed in, start again from it.")
}
