//! Which sign-in a command means: what its flags leave out comes from the environment, then from the program, then
//! from the token file.

use postern_wire::Scope;
use serde::{Deserialize, Serialize};

use crate::{link::Link, stored::Stored};

/// What a command's flags and its environment name.
#[derive(Default, Deserialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Named {
    issuer: Option<String>,
    client_id: Option<String>,
    /// With spaces or commas between.
    scope: Option<String>,
    resource: Option<String>,
    issuer_variable: Option<String>,
    client_id_variable: Option<String>,
    /// What the program uses unless it is told otherwise.
    usual_issuer: Option<String>,
    usual_client_id: Option<String>,
    usual_scope: Option<String>,
    usual_resource: Option<String>,
    /// A workload needs no client id.
    is_workload: bool,
}

/// The options of the sign-in that is meant.
#[derive(Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Target {
    /// With none, the server is found from the resource.
    issuer: Option<String>,
    client_id: Option<String>,
    scope: Option<String>,
    resource: Option<String>,
}

/// A shell sets a variable to nothing to unset it.
fn filled(text: &Option<String>) -> Option<&str> {
    text.as_deref().filter(|text| !text.is_empty())
}

impl Named {
    /// `None` if no server is known.
    pub fn target(&self, stored: Option<&Stored>) -> Option<Target> {
        self.by_resource(stored).or_else(|| self.by_issuer(stored))
    }

    fn by_resource(&self, stored: Option<&Stored>) -> Option<Target> {
        let learnt = stored.and_then(|it| it.learnt.as_ref());
        let learnt_url = learnt.and_then(|it| it.url.as_deref());
        let resource = self.resource().or(learnt_url).filter(|url| !url.is_empty())?;
        let was_found = learnt_url == Some(resource);
        let has_issuer = filled(&self.issuer_variable).is_some()
            || stored.is_some_and(|it| it.resource.as_deref() == Some(resource));
        if filled(&self.issuer).or(filled(&self.usual_issuer)).is_some() || (has_issuer && !was_found) {
            return None;
        }
        // An id from a registration is not passed on as the person's own, so that a new sign-in may register again.
        let chosen = stored.filter(|_| was_found && learnt.is_some_and(|it| it.client_id.is_none()));
        Some(Target {
            issuer: None,
            client_id: self
                .client_id
                .as_ref()
                .or(self.usual_client_id.as_ref())
                .or(chosen.map(|it| &it.client_id))
                .cloned(),
            scope: self.scope(None),
            resource: Some(resource.into()),
        })
    }

    fn by_issuer(&self, stored: Option<&Stored>) -> Option<Target> {
        let named = filled(&self.issuer).or(filled(&self.issuer_variable)).or(filled(&self.usual_issuer));
        let issuer = named.or(stored.map(|it| it.endpoint.as_str())).filter(|it| !it.is_empty())?;
        let spelt = |url: &str| Link::parse(url.trim()).map(|link| String::from(link).trim_end_matches('/').to_owned());
        let at_server = stored.filter(|it| spelt(&it.endpoint) == spelt(issuer));
        let named = filled(&self.client_id).or(filled(&self.client_id_variable)).or(filled(&self.usual_client_id));
        let client_id = named.or(at_server.map(|it| it.client_id.as_str())).filter(|it| !it.is_empty());
        let own = at_server.filter(|it| Some(it.client_id.as_str()) == client_id.map(str::trim));
        let asked_before = own.and_then(|it| it.requested_scope.as_ref().or_else(|| it.token.as_ref()?.scope.as_ref()));
        (client_id.is_some() || self.is_workload).then(|| Target {
            issuer: Some(issuer.into()),
            client_id: client_id.map(Into::into),
            scope: self.scope(asked_before),
            resource: self.resource().or(own.and_then(|it| it.resource.as_deref())).map(Into::into),
        })
    }

    fn resource(&self) -> Option<&str> {
        self.resource.as_deref().or(self.usual_resource.as_deref())
    }

    /// The flag stands alone. Without it, a program that has come to need more keeps what was asked for before.
    fn scope(&self, asked_before: Option<&String>) -> Option<String> {
        match (&self.scope, &self.usual_scope) {
            (Some(names), _) => Some(names.replace(',', " ")),
            (None, Some(usual)) => {
                Some(Scope::parse(&format!("{usual} {}", asked_before.map_or("", String::as_str))).as_str().into())
            }
            (None, None) => asked_before.cloned(),
        }
    }
}

/// Whether Git, which asks about `host` over `protocol`, may be given the token that is meant for the URL `own`.
pub fn is_git_host(own: &str, protocol: &str, host: &str) -> bool {
    let origin = |url: &str| Link::secure("", url).ok().map(|link| link.origin);
    let is_bare = !host.contains(['/', '?', '#']) && !protocol.contains(':');
    is_bare && origin(&format!("{protocol}://{host}")).is_some_and(|asked| Some(asked) == origin(own.trim()))
}

#[cfg(test)]
mod tests;
