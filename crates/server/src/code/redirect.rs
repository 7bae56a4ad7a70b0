//! The only way to send a browser to a client (RFC 9700 §4.1).

use askama::Template;
use postern_wire::urls;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use url::Url;

use crate::{
    Failure, Server, Unavailable,
    clients::Client,
    http::{Params, Request, Response, with_query},
    pages::{Forms, Theme},
    pending::Asked,
    redirects::{check_registrable, with_ascii_host},
    refusals,
};

/// A redirect that has been checked against its client.
#[derive(Serialize, Deserialize)]
pub(super) struct TrustedRedirect {
    uri: String,
    state: Option<String>,
    /// `response_mode=form_post`.
    is_posted: bool,
}

const SUBMIT: &str = "document.forms[0].submit()";

#[derive(Template)]
#[template(path = "code/form-post.html", blocks = ["title"])]
struct FormPost<'a> {
    theme: &'a Theme,
    action: &'a str,
    fields: &'a [(&'a str, &'a str)],
}

impl TrustedRedirect {
    /// A client with one registered redirect may leave it out (RFC 6749 §3.1.2.3).
    pub(super) async fn check(
        server: &Server,
        client: &Client,
        asked: Option<&str>,
        params: &Params,
    ) -> Result<Option<Self>, Unavailable> {
        let asked = asked.map(with_ascii_host);
        let uri = match (asked.as_deref(), client.redirect_uris.as_slice()) {
            (Some(asked), _) => asked,
            (None, [only]) => only,
            _ => return Ok(None),
        };
        let is_allowed = check_registrable(uri).is_ok() && server.ports.clients.allows_redirect(client, uri).await?;
        let is_web = Url::parse(uri).is_ok_and(|url| url.is_special());
        let is_posted = is_web && matches!(params.optional("response_mode"), Ok(Some("form_post")));
        Ok(is_allowed.then(|| Self {
            uri: uri.into(),
            state: params.exact("state").ok().flatten().map(Into::into),
            is_posted,
        }))
    }

    /// One that was checked when its request was stored.
    pub(super) fn stored(asked: &Asked) -> Option<Self> {
        let callback = asked.callback.as_ref()?;
        Some(Self {
            uri: callback.redirect_uri.clone(),
            state: callback.state.clone(),
            is_posted: asked.wishes.posts_form,
        })
    }

    pub(super) fn is_posted(&self) -> bool {
        self.is_posted
    }

    pub(super) fn uri(&self) -> &str {
        &self.uri
    }

    /// Where the browser will be sent, as a person can judge it: a host, or an app's scheme.
    pub(super) fn destination(&self) -> String {
        match Url::parse(&self.uri) {
            Ok(url) if url.scheme().starts_with("http") && url.is_special() => url.authority().into(),
            Ok(url) => format!("{}://{}", url.scheme(), url.authority()),
            Err(_) => self.uri.clone(),
        }
    }

    pub(super) fn with_code(&self, server: &Server, request: &Request, code: &str) -> Response {
        self.send(server, request, vec![("code", code)])
    }

    pub(super) fn with_error(&self, server: &Server, request: &Request, failure: &Failure) -> Response {
        self.send(server, request, error(failure, &failure.oauth_description()))
    }

    pub(super) fn url_with_error(&self, server: &Server, failure: &Failure) -> String {
        with_query(&self.uri, &self.fields(server, error(failure, &failure.oauth_description())))
    }

    /// For an error that no click led to. Anybody can register a site, so it is shown here: sending a browser on would
    /// lend this server's name to a link to that site (RFC 9700 §4.11.2).
    pub(super) fn with_error_unasked(
        &self,
        server: &Server,
        request: &Request,
        client: &Client,
        failure: Failure,
    ) -> Result<Response, Failure> {
        let is_site = Url::parse(&self.uri).is_ok_and(|url| url.is_special() && !urls::is_loopback(&url));
        if is_site && client.is_self_registered() {
            Err(failure)
        } else {
            refusals::log(server, request, &failure);
            Ok(self.with_error(server, request, &failure))
        }
    }

    /// `iss` lets a client of several servers tell them apart (RFC 9207).
    fn fields<'a>(&'a self, server: &'a Server, mut pairs: Vec<(&'a str, &'a str)>) -> Vec<(&'a str, &'a str)> {
        pairs.extend(self.state.as_deref().map(|state| ("state", state)));
        pairs.push(("iss", server.settings.issuer.url()));
        pairs
    }

    fn send(&self, server: &Server, request: &Request, pairs: Vec<(&str, &str)>) -> Response {
        let (fields, theme) = (self.fields(server, pairs), server.theme(request));
        match self.is_posted {
            true if request.wants_json() => {
                Response::json(&json!({ "post_to": self.uri, "fields": fields.into_iter().collect::<Value>() }))
            }
            // The client's own page may frame this one, for `prompt=none`. All that it does is post to that client.
            true => theme
                .page(&FormPost { theme, action: &self.uri, fields: &fields }, Forms::MayLeave)
                .allowing_script(SUBMIT)
                .framed_by(&Url::parse(&self.uri).map(|url| url.origin().ascii_serialization()).unwrap_or_default()),
            // A script that posted the consent form could not read a redirect.
            false if request.method == "POST" && request.wants_json() => {
                Response::json(&json!({ "redirect_to": with_query(&self.uri, &fields) }))
            }
            false => Response::redirect(with_query(&self.uri, &fields)),
        }
    }
}

fn error<'a>(failure: &Failure, description: &'a str) -> Vec<(&'a str, &'a str)> {
    vec![("error", failure.code.as_str()), ("error_description", description)]
}
