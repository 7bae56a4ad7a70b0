//! Finds a server's endpoints from its issuer (RFC 8414, OpenID Connect Discovery).

use postern_wire::text::printable;

use crate::{
    Notice, endpoints::Endpoints, failure::Failure, fields::Fields, flow::Flow, link::Link, ports::Ports, request::Call,
};

impl<P: Ports> Flow<P> {
    pub(crate) async fn endpoints(&self) -> Result<Endpoints, Failure> {
        if let Some(known) = self.endpoints.borrow().clone() {
            return Ok(known);
        }
        let (found, named) = (self.discover(self.config.server()).await?, self.config.named.clone());
        let endpoints = Endpoints {
            authorization: named.authorization.or(found.authorization),
            device: named.device.or(found.device),
            token: named.token.or(found.token),
            revocation: named.revocation.or(found.revocation),
            ..found
        };
        self.ports.notify(Notice::Discovered(endpoints.to_metadata())).await?;
        self.endpoints.replace(Some(endpoints.clone()));
        Ok(endpoints)
    }

    /// Whether the server has an endpoint for signing in by browser.
    pub(crate) async fn offers_browser_flow(&self) -> Result<bool, Failure> {
        Ok(self.endpoints().await?.authorization.is_some())
    }

    /// A place that fails is passed over: in a browser, a 404 with no CORS header looks like a network fault.
    pub(crate) async fn discover(&self, issuer: &str) -> Result<Endpoints, Failure> {
        let (mut places, mut failure) = (well_known(issuer)?.into_iter().peekable(), None);
        while let Some(url) = places.next() {
            let call = Call::get(&url);
            let outcome =
                if places.peek().is_some() { self.send(&call).await } else { self.send_patiently(&call).await };
            match outcome {
                Ok(reply) if reply.head.status == 200 && reply.body.text("issuer").is_some() => {
                    return check_issuer(Endpoints::from_metadata(&reply.body), issuer);
                }
                Ok(reply) if reply.is_passing_fault() => failure = Some(reply.failure()),
                Ok(reply) => {
                    let advice = "no OAuth metadata. Check issuer, or set authorizeEndpoint and tokenEndpoint";
                    failure = failure.or(Some(reply.invalid(advice)));
                }
                Err(error) if error.is_network() => failure = Some(error),
                Err(error) => return Err(error),
            }
        }
        Err(failure.unwrap_or_else(|| Failure::config("Set issuer.")))
    }
}

fn well_known(issuer: &str) -> Result<Vec<String>, Failure> {
    let url = Link::secure("issuer", issuer)?;
    let (origin, path) = (&url.origin, url.path());
    let mut places = Vec::new();
    for name in ["oauth-authorization-server", "openid-configuration"] {
        places.push(format!("{origin}/.well-known/{name}{path}"));
    }
    if !path.is_empty() {
        places.push(format!("{origin}{path}/.well-known/openid-configuration"));
    }
    Ok(places)
}

/// RFC 8414 §3.3.
fn check_issuer(endpoints: Endpoints, expected: &str) -> Result<Endpoints, Failure> {
    let named = endpoints.issuer.as_deref().unwrap_or_default();
    if Link::parse(named).is_some_and(|url| String::from(url).trim_end_matches('/') == expected) {
        return Ok(endpoints);
    }
    let advice = if named.contains('{') { "That is a template: use one tenant's issuer" } else { "Set issuer to that" };
    let named = printable(named, 200);
    Err(Failure::config(format!(
        "The metadata of {expected} names the issuer {named}. {advice}, or set authorizeEndpoint and tokenEndpoint."
    )))
}
