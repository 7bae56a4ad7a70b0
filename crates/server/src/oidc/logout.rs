//! RP-Initiated Logout 1.0. A link alone signs nobody out, unless it has an ID token of the session that it ends.

use askama::Template;
use serde_json::{Map, Value, json};

use crate::{
    Failure, Route, Server, clients,
    failure::quoted,
    http::{Params, Request, Response, SameSite, with_query},
    identity::Visitor,
    jwt::Jwt,
    pages::{Forms, Page, Theme},
    redirects::with_ascii_host,
    refusals, tokens,
};

/// The confirmation sends these again, and they are checked again.
const PARAMETERS: [&str; 4] = ["id_token_hint", "client_id", "post_logout_redirect_uri", "state"];

/// A request that has passed its checks.
#[derive(Default)]
struct Asked {
    hint: Option<Hint>,
    client_name: Option<String>,
    way_back: Option<String>,
}

struct Hint {
    subject: String,
    client_id: String,
    session: Option<String>,
}

#[derive(Template)]
#[template(path = "logout.html", blocks = ["title"])]
struct Confirmation<'a> {
    theme: &'a Theme,
    action: &'a str,
    fields: &'a [(&'a str, &'a str)],
    account: Option<&'a str>,
    client_name: Option<&'a str>,
    error: Option<&'a str>,
    home: String,
}

pub(crate) async fn logout(server: &Server, request: &Request) -> Result<Response, Failure> {
    let (identity, is_post) = (&server.ports.identity, request.method == "POST");
    let not_here = || Failure::invalid_request("People sign out in the app that has their accounts.").with_status(404);
    let same_site = identity.session_cookie().ok_or_else(not_here)?;
    let params = if is_post { request.params()? } else { request.query()? };
    let is_confirmed = is_post && params.flag("confirm");
    if is_post && !is_confirmed {
        return params.as_get(&server.settings.issuer.path_of(Route::Logout));
    }
    if is_confirmed {
        request.require_same_origin(&server.settings)?;
        let asked = read(server, request, &params)
            .await
            .or_else(|it| if it.status == 400 { Ok(Asked::default()) } else { Err(it) })?;
        return identity.sign_out(server, request, done(server, request, &asked)).await;
    }
    match (read(server, request, &params).await, identity.visitor(server, request).await?) {
        (Err(failure), _) if failure.status != 400 => Err(failure),
        (Ok(asked), Some(visitor)) if asked.names(&visitor) => {
            identity.sign_out(server, request, done(server, request, &asked)).await
        }
        // The session may live though no cookie shows it: one that waits to be renewed, or from a frame. A `Strict`
        // cookie is not sent with a link from another site either, and is with the button.
        (Ok(ref asked), None)
            if same_site != SameSite::Strict
                && let Some((subject, sid)) = asked.session() =>
        {
            identity.end_session(server, request, subject, sid).await?;
            Ok(done(server, request, asked))
        }
        (asked, visitor) => Ok(confirmation(server, request, &params, &asked, visitor.as_ref())),
    }
}

impl Asked {
    /// The subject and the `sid` of the hint.
    fn session(&self) -> Option<(&str, &str)> {
        let hint = self.hint.as_ref()?;
        Some((&hint.subject, hint.session.as_deref()?))
    }

    fn names(&self, visitor: &Visitor) -> bool {
        self.session()
            .is_some_and(|(subject, sid)| subject == visitor.subject && visitor.basis.session.as_deref() == Some(sid))
    }
}

async fn read(server: &Server, request: &Request, params: &Params) -> Result<Asked, Failure> {
    let hint = match params.optional("id_token_hint")? {
        Some(token) => Some(verified(server, token).await?),
        None => None,
    };
    let (named, hinted) = (params.optional("client_id")?, hint.as_ref().map(|it| it.client_id.as_str()));
    if named.zip(hinted).is_some_and(|(named, hinted)| named != hinted) {
        return Err(Failure::invalid_request("id_token_hint was issued to another client than client_id."));
    }
    let unknown = |id| Failure::invalid_request(format!("There is no client {}.", quoted(id)));
    let client = match named.or(hinted) {
        Some(id) => Some(clients::recall(server, request, id).await?.ok_or_else(|| unknown(id))?),
        None => None,
    };
    let way_back = match (params.exact("post_logout_redirect_uri")?.map(with_ascii_host), &client) {
        (None, _) => None,
        (Some(_), None) => {
            return Err(Failure::invalid_request("post_logout_redirect_uri needs id_token_hint or client_id."));
        }
        (Some(uri), Some(client)) if client.post_logout_redirect_uris.iter().any(|own| *own == uri) => {
            Some(params.exact("state")?.map_or_else(|| uri.to_string(), |state| with_query(&uri, &[("state", state)])))
        }
        (Some(uri), Some(_)) => {
            let description = "post_logout_redirect_uri is not in the client's post_logout_redirect_uris.";
            return Err(
                Failure::invalid_request(description).for_the_log(format!("{description} It is {}.", quoted(&uri)))
            );
        }
    };
    let client_name = client.filter(|it| !it.is_self_registered()).map(|it| it.name.clone());
    Ok(Asked { hint, client_name, way_back })
}

/// One that has expired will do (§2).
async fn verified(server: &Server, token: &str) -> Result<Hint, Failure> {
    let not_ours =
        || Failure::invalid_request("id_token_hint is not an ID token that one of this server's keys has signed.");
    let token =
        Jwt::parse(token).filter(|it| it.claim("iss") == Some(server.settings.issuer.url())).ok_or_else(not_ours)?;
    let is_signed = tokens::built_in(server)?.keyring.has_signed(server, "JWT", &token).await?;
    let (subject, client_id) = token.claim("sub").zip(token.claim("aud")).filter(|_| is_signed).ok_or_else(not_ours)?;
    Ok(Hint { subject: subject.into(), client_id: client_id.into(), session: token.claim("sid").map(Into::into) })
}

fn done(server: &Server, request: &Request, asked: &Asked) -> Response {
    match &asked.way_back {
        way_back if request.wants_json() && (request.method == "POST" || way_back.is_none()) => {
            Response::json(&json!({ "authenticated": false, "redirect_to": way_back }))
        }
        Some(url) => Response::redirect(url.clone()),
        None => Page::outcome(true, "Signed out", "This browser is no longer signed in.")
            .leading_to("Sign in", server.ports.identity.home(server))
            .into(),
    }
}

/// A request with something wrong in it can still sign the person out, and leads nowhere afterwards.
fn confirmation(
    server: &Server,
    request: &Request,
    params: &Params,
    asked: &Result<Asked, Failure>,
    visitor: Option<&Visitor>,
) -> Response {
    let (theme, action) = (server.theme(request), server.settings.issuer.path_of(Route::Logout));
    let sent = PARAMETERS.into_iter().filter_map(|name| Some((name, params.exact(name).ok()??)));
    let fields: Vec<_> = sent.filter(|_| asked.is_ok()).chain([("confirm", "true")]).collect();
    let (problem, account) = (asked.as_ref().err(), visitor.map(|it| it.label.as_str()));
    let (client_name, error) =
        (asked.as_ref().ok().and_then(|it| it.client_name.as_deref()), problem.map(Failure::description));
    let view: Map<String, Value> = [
        ("page", json!("logout")),
        ("action", json!(action)),
        ("fields", fields.iter().copied().collect()),
        ("account", json!(account)),
        ("client_name", json!(client_name)),
        ("error", json!(error)),
        ("language", json!(theme.language)),
    ]
    .into_iter()
    .map(|(name, value)| (name.into(), value))
    .collect();
    let home = server.ports.identity.home(server);
    let page = theme.page(
        &Confirmation { theme, action: &action, fields: &fields, account, client_name, error, home },
        Forms::MayLeave,
    );
    let response = if request.wants_json() {
        Response::json(&view)
    } else if server.is_replaced("logout") {
        Page::of_account(view, page, action).into()
    } else {
        page
    };
    problem.into_iter().inspect(|it| refusals::log(server, request, it)).fold(response, |page, it| it.mark(page))
}
