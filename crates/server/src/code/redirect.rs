//! The only way to send a browser to a client (RFC 9700 §4.1).

use postern_wire::urls;
use serde::{Deserialize, Serialize};
use url::Url;

use crate::{
    Failure, Server, Unavailable,
    clients::Client,
    http::{Request, Response, with_query},
    pending::Callback,
    redirects::{check_registrable, with_ascii_host},
};

/// A redirect that has been checked against its client.
#[derive(Serialize, Deserialize)]
pub(super) struct TrustedRedirect {
    uri: String,
    state: Option<String>,
}

impl TrustedRedirect {
    /// A client with one registered redirect may leave it out (RFC 6749 §3.1.2.3).
    pub(super) async fn check(
        server: &Server,
        client: &Client,
        asked: Option<&str>,
        state: Option<&str>,
    ) -> Result<Option<Self>, Unavailable> {
        let asked = asked.map(with_ascii_host);
        let uri = match (asked.as_deref(), client.redirect_uris.as_slice()) {
            (Some(asked), _) => asked,
            (None, [only]) => only,
            _ => return Ok(None),
        };
        let is_allowed = check_registrable(uri).is_ok() && server.ports.clients.allows_redirect(client, uri).await?;
        Ok(is_allowed.then(|| Self { uri: uri.into(), state: state.map(Into::into) }))
    }

    /// One that was checked when its request was stored.
    pub(super) fn stored(callback: &Callback) -> Self {
        Self { uri: callback.redirect_uri.clone(), state: callback.state.clone() }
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
        send(request, self.location(server, vec![("code", code)]))
    }

    pub(super) fn with_error(&self, server: &Server, request: &Request, failure: &Failure) -> Response {
        send(request, self.url_with_error(server, failure))
    }

    pub(super) fn url_with_error(&self, server: &Server, failure: &Failure) -> String {
        self.location(
            server,
            vec![("error", failure.code.as_str()), ("error_description", &failure.oauth_description())],
        )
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
            Ok(self.with_error(server, request, &failure))
        }
    }

    /// `iss` lets a client of several servers tell them apart (RFC 9207).
    fn location<'a>(&'a self, server: &'a Server, mut pairs: Vec<(&'a str, &'a str)>) -> String {
        pairs.extend(self.state.as_deref().map(|state| ("state", state)));
        pairs.push(("iss", server.settings.issuer.url()));
        with_query(&self.uri, &pairs)
    }
}

fn send(request: &Request, location: String) -> Response {
    // A script that posted the consent form could not read a redirect.
    if request.method == "POST" && request.wants_json() {
        return Response::json(&serde_json::json!({ "redirect_to": location }));
    }
    Response::redirect(location)
}
