//! Takes a request to its endpoint, and a failure back to the caller in the form that the route speaks.

use std::time::{Duration, UNIX_EPOCH};

use postern_wire::ErrorCode;

use crate::{
    Failure, Route, Server, code, device,
    http::{Request, Response},
    inspect, metadata, oidc, pairing, refusals, registration,
    route::PATHS,
    token_endpoint, tokens,
};

impl Server {
    /// Answers any request under the issuer's URL.
    pub async fn handle(&self, request: &Request) -> Response {
        let path = self.route_path(request).unwrap_or_default();
        if let Some((_, route)) = PATHS.iter().find(|(known, _)| *known == path) {
            return self.serve(*route, request).await;
        }
        let outcome = match self.ports.identity.serve(self, path, request).await {
            _ if request.method == "OPTIONS" => Ok(page_preflight()),
            Some(outcome) => outcome,
            None if path == "/" => Ok(Response::redirect(self.settings.issuer.path_of(Route::DevicePage))),
            None => Err(Failure::invalid_request("There is nothing at this address.").with_status(404)),
        };
        self.kept_to_https(self.finish_page(request, outcome.map_err(|failure| self.logged(failure))).await)
    }

    /// The reply of a route that is served from outside this crate. No other origin may read it.
    #[doc(hidden)]
    pub async fn show(&self, request: &Request, outcome: Result<Response, Failure>) -> Response {
        self.kept_to_https(self.drawn(request, outcome.map_err(|failure| self.logged(failure))).await)
    }

    async fn drawn(&self, request: &Request, outcome: Result<Response, Failure>) -> Response {
        let response = outcome.unwrap_or_else(|failure| self.with_way_on(request, failure).shown_to(request));
        self.for_dpop(request, self.draw(request, response).await)
    }

    fn for_dpop(&self, request: &Request, response: Response) -> Response {
        if request.header("dpop").is_some() { response.with("dpop-nonce", crate::dpop::nonce(self)) } else { response }
    }

    /// A client whose clock is wrong dates its next proof or assertion by this. Not every runtime sends one.
    fn dated(&self, response: Response) -> Response {
        response.with("date", httpdate::fmt_http_date(UNIX_EPOCH + Duration::from_millis(self.now())))
    }

    /// RFC 6797. It leaves subdomains alone, which are not this server's, and a host's own header stands.
    fn kept_to_https(&self, response: Response) -> Response {
        const NAME: &str = "strict-transport-security";
        let site = &self.settings.issuer;
        // On loopback a browser would hold it against every other port.
        if site.is_loopback() || response.headers.iter().any(|(name, _)| name == NAME) {
            return response;
        }
        response.with(NAME, "max-age=31536000")
    }

    /// Draws a page, and lets a trusted origin's script read it.
    async fn finish_page(&self, request: &Request, outcome: Result<Response, Failure>) -> Response {
        let response = self.drawn(request, outcome).await;
        match request.header("origin").filter(|origin| self.settings.trusted_origins.contains(origin)) {
            Some(origin) => {
                response.with("access-control-allow-origin", origin).with("access-control-allow-credentials", "true")
            }
            None => response,
        }
    }

    /// Answers a request that is known to be for `route`, whatever its path.
    pub async fn serve(&self, route: Route, request: &Request) -> Response {
        self.kept_to_https(self.answer(route, request).await)
    }

    async fn answer(&self, route: Route, request: &Request) -> Response {
        if request.method == "OPTIONS" {
            return if route.is_api() {
                preflight(route)
            } else {
                self.finish_page(request, Ok(page_preflight())).await
            };
        }
        let outcome = self.dispatch(route, request).await.map_err(|failure| {
            if !(route.is_from_client() && matches!(failure.status, 400..=403)) {
                return self.logged(failure);
            }
            refusals::log(self, request, &failure);
            failure
        });
        if route.is_api() {
            let response = outcome.unwrap_or_else(|failure| match failure.code {
                ErrorCode::InvalidDpopProof | ErrorCode::UseDpopNonce | ErrorCode::InvalidClient => {
                    self.dated(failure.to_json())
                }
                _ => failure.to_json(),
            });
            return self.for_dpop(request, cross_origin(response));
        }
        self.finish_page(request, outcome).await
    }

    async fn dispatch(&self, route: Route, request: &Request) -> Result<Response, Failure> {
        request.require_method(route.methods())?;
        match route {
            Route::Metadata => Ok(metadata::describe(self).await),
            Route::Keys => tokens::publish_keys(self).await,
            Route::DeviceAuthorize => device::start(self, request).await,
            Route::Token => token_endpoint::answer(self, request).await,
            Route::Revoke => inspect::revoke(self, request).await,
            Route::Introspect => inspect::introspect(self, request).await,
            Route::DevicePage => device::show(self, request).await,
            Route::Approve => device::approve(self, request).await,
            Route::Deny => device::deny(self, request).await,
            Route::SwitchAccount => device::switch_account(self, request).await,
            Route::EndDevice => device::end(self, request).await,
            Route::Authorize => code::authorize(self, request).await,

            Route::Consent => code::decide(self, request).await,
            Route::Register => registration::register(self, request).await,
            Route::UserInfo => oidc::userinfo(self, request).await,
            Route::Logout => oidc::logout(self, request).await,
            Route::PairStart => pairing::start(self, request).await,
            Route::PairExchange => pairing::exchange(self, request).await,
            Route::PairEvents => pairing::events(self, request).await,
        }
    }

    /// The request's path less the issuer's. RFC 8414 §3 puts the issuer's path after a well-known one.
    fn route_path<'a>(&self, request: &'a Request) -> Option<&'a str> {
        let (path, base) = (request.path(), self.settings.issuer.base_path());
        let inserted = || path.strip_suffix(base).filter(|path| path.starts_with("/.well-known/"));
        let path = path.strip_prefix(base).or_else(inserted)?.trim_end_matches('/');
        Some(if path.is_empty() { "/" } else { path })
    }
}

/// The reply to every request while the settings cannot be read.
pub fn misconfigured(problem: &str) -> Response {
    cross_origin(Failure::misconfigured(problem).to_json())
}

fn cross_origin(response: Response) -> Response {
    response
        .with("access-control-allow-origin", "*")
        .with("access-control-expose-headers", "WWW-Authenticate, DPoP-Nonce, Retry-After, Date")
}

fn preflight(route: Route) -> Response {
    cross_origin(Response::empty(204))
        .with("access-control-allow-methods", route.methods().join(", "))
        .with("access-control-allow-headers", "Authorization, Content-Type, DPoP, Prefer, *")
        .with("access-control-max-age", "86400")
}

fn page_preflight() -> Response {
    Response::empty(204)
        .with("access-control-allow-methods", "GET, POST, DELETE")
        .with("access-control-allow-headers", "Authorization, Content-Type")
}
