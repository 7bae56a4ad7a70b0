//! Who may use `/admin`: an admin's session, an admin's token, or a client's token for itself.

use postern_accounts::desk::{Admin, Desk};
use postern_server::{
    ADMIN_SCOPE, Failure, Server,
    basis::SubjectKind,
    http::{Request, Response},
};
use postern_wire::ErrorCode;

pub(crate) async fn admit(server: &Server, request: &Request, desk: &Desk<'_>) -> Result<Admin, Failure> {
    if desk.has_access_token() {
        return by_token(server, request, desk).await;
    }
    if !server.has_built_in_users() {
        return Err(Failure::new(ErrorCode::InvalidToken, for_clients_alone())
            .with_status(401)
            .with_header("www-authenticate", "Bearer"));
    }
    if request.method != "GET" && !desk.has_session_bearer() {
        require_own_page(server, request)?;
    }
    desk.admin_in_session().await
}

async fn by_token(server: &Server, request: &Request, desk: &Desk<'_>) -> Result<Admin, Failure> {
    let bearer = server.bearer(request, ADMIN_SCOPE).await?;
    if !bearer.is_for_issuer(server) {
        return Err(Failure::new(ErrorCode::InvalidToken, "This token's audience is not the issuer.")
            .with_status(401)
            .with_header("www-authenticate", "Bearer error=\"invalid_token\""));
    }
    match bearer.terms.basis.kind {
        Some(SubjectKind::Client) => Ok(Admin::client(bearer)),
        _ if server.has_built_in_users() => desk.admin_behind(bearer).await,
        _ => Err(Failure::new(ErrorCode::AccessDenied, for_clients_alone()).with_status(403)),
    }
}

fn for_clients_alone() -> String {
    format!("The users here are a host app's, so only a client's own token with the scope {ADMIN_SCOPE} is let in.")
}

/// `TRUSTED_ORIGINS` may act as the person, but not as an admin. A program with no cookie has none to be tricked out of.
fn require_own_page(server: &Server, request: &Request) -> Result<(), Failure> {
    let origin = server.settings.issuer.origin();
    let is_own = request.header("sec-fetch-site").as_deref() == Some("same-origin")
        || request.header("origin").as_deref() == Some(origin);
    if is_own || !(request.is_from_browser() || request.header("cookie").is_some()) {
        return Ok(());
    }
    Err(Failure::invalid_request(format!("This request must come from a page of {origin}.")).with_status(403))
}

/// A browser that lacks a sign-in is sent to get one, and comes back to the page that it was on.
pub(crate) fn turn_away(
    server: &Server,
    request: &Request,
    desk: &Desk,
    failure: Failure,
    is_step_up: bool,
) -> Result<Response, Failure> {
    let is_browser = !request.wants_json() && request.header("authorization").is_none();
    let is_page = ["GET", "POST"].contains(&request.method.as_str());
    if !(failure.status() == 401 && is_browser && is_page && server.has_built_in_users()) {
        return Err(failure);
    }
    let path = request.path();
    let back = match request.url.split_once('?') {
        Some((_, query)) if request.method == "GET" => format!("{path}?{query}"),
        _ if request.method == "GET" => path.into(),
        _ => ["/revoke", "/secret", "/import"].iter().find_map(|it| path.strip_suffix(it)).unwrap_or(path).into(),
    };
    Ok(Response::redirect(desk.sign_in_path(&back, is_step_up)))
}
