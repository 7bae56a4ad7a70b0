//! The pages that take a user code and ask for a decision (RFC 8628 §3.3). They decide nothing.

use postern_wire::{UserCode, text::printable};

use super::{
    bookmark,
    detour::{self, Reason},
    distance, guess, outcome, shown,
};
use crate::{
    Failure, Route, Server,
    basis::Distance,
    consent, decision,
    http::{Request, Response, with_query},
    identity::Visitor,
    limits::MINUTE,
    pages::{CodeView, ConfirmView, Page},
    pending::{Record, State},
};

pub(crate) async fn show(server: &Server, request: &Request) -> Result<Response, Failure> {
    // Otherwise any page could use up its visitors' guesses with a few images.
    if request.header("sec-fetch-site").as_deref() == Some("cross-site")
        && request.header("sec-fetch-dest").is_some_and(|it| it != "document")
    {
        request.require_same_origin(&server.settings)?;
    }
    let query = request.query()?;
    // Beside a code or a way back, it is a host's own parameter.
    let is_named = query.optional("user_code")?.or(query.optional("resume")?).is_some();
    let pending_id = if is_named { None } else { query.optional("continue")? };
    let bookmarked = match pending_id.map(|id| bookmark::path(server, request, id)) {
        Some(None) => {
            let gone = "This link has expired, or belongs to another browser. Enter the code that your device shows.";
            return or_code_page(server, request, "", Err(Failure::invalid_grant(gone)));
        }
        path => path.flatten(),
    };
    let way_back = match bookmarked.as_deref().map(|path| (path, detour::way_back_in(server, path))) {
        // A request of the code flow goes on at its own page.
        Some((path, None)) => return Ok(Response::redirect(path.into())),
        Some((_, way_back)) => way_back,
        None => query.optional("resume")?,
    };
    let typed = match (way_back, query.optional("user_code")?) {
        (Some(way_back), _) => match detour::come_back(server, request, way_back) {
            Ok(code) => code,
            Err(failure) => return or_code_page(server, request, "", Err(failure)),
        },
        (None, None) if !request.wants_json() => return Ok(code_page(server, "", None)),
        (None, _) => query.required("user_code")?.into(),
    };
    let outcome = look_up(server, request, &typed, query.optional("entered")?.is_some()).await;
    or_code_page(server, request, &typed, outcome)
}

pub(super) async fn look_up(
    server: &Server,
    request: &Request,
    typed: &str,
    entered: bool,
) -> Result<Response, Failure> {
    let ((code, record), visitor) = guess::find_with_visitor(server, request, typed).await?;
    if record.state != State::Pending {
        // Back after deciding loads this page again.
        let subject = visitor.filter(|_| !request.wants_json()).ok_or_else(guess::no_such_code)?.subject;
        let taken = decision::taken_by(server, &record, &subject).await?.ok_or_else(guess::no_such_code)?;
        let client = consent::client_of(server, request, &record).await?;
        return Ok(outcome::of(server, request, (&code, &record), &client, &taken));
    }
    let is_stranger = visitor.is_none();
    match consent::accepted(&record.asked.wishes, visitor)? {
        Some(visitor) => confirmation(server, request, &code, &record, &visitor).await,
        // A stranger who came by the link sees the code before being asked who they are.
        None if is_stranger && !entered && !request.wants_json() && !server.ports.identity.is_elsewhere() => {
            Ok(code_page(server, &code.grouped(), None))
        }
        None => detour::sign_in(server, request, &code, &record, Reason::Stranger).await,
    }
}

/// Shows a person's mistake above the form, with what they typed.
pub(super) fn or_code_page(
    server: &Server,
    request: &Request,
    typed: &str,
    outcome: Result<Response, Failure>,
) -> Result<Response, Failure> {
    match outcome {
        Err(failure) if failure.is_mistake() && !request.wants_json() => {
            Ok(failure.mark(code_page(server, typed, Some(failure.description()))))
        }
        outcome => outcome.map_err(|failure| {
            let page =
                with_query(&server.settings.issuer.path_of(Route::DevicePage), &[("user_code", &printable(typed, 40))]);
            let label = if failure.status() == 401 { "Sign in" } else { "Try again" };
            failure.or_leading_to(label, page)
        }),
    }
}

fn code_page(server: &Server, code: &str, error: Option<&str>) -> Response {
    let action = server.settings.issuer.path_of(Route::DevicePage);
    Page::Code(CodeView { action, user_code: printable(code, 40), error: error.map(Into::into) }).into()
}

async fn confirmation(
    server: &Server,
    request: &Request,
    code: &UserCode,
    record: &Record,
    visitor: &Visitor,
) -> Result<Response, Failure> {
    let (asked, site, client) =
        (&record.asked, &server.settings.issuer, consent::client_of(server, request, record).await?);
    let Some(distance) = distance::of(server, request, record, &client) else {
        return Ok(outcome::too_far(server, request, code));
    };
    guess::require_done(server.ports.pending.view(&record.handle, &visitor.subject, true).await?)?;
    let page = Page::Confirm(ConfirmView {
        user_code: code.grouped(),
        summary: consent::summarize(server, record, &client, visitor),
        started_at: asked.at / 1000,
        minutes_ago: server.now().saturating_sub(asked.at) / MINUTE,
        started_from: asked.address.clone(),
        started_near: asked.place.clone(),
        same_address: request.address().is_some_and(|own| Some(own.to_string()) == asked.address),
        device_name: asked.device_name(),
        needs_confirmation: distance == Distance::FarWithDigits,
        approve_action: site.path_of(Route::Approve),
        deny_action: site.path_of(Route::Deny),
        switch_action: site.path_of(Route::SwitchAccount),
    });
    Ok(shown::keep(server, page.shown_to(request), record, &visitor.subject))
}
