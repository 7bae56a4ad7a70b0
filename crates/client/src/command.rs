//! Which sign-in a command means: what its flags leave out comes from the environment, then from the token file.

use serde::{Deserialize, Serialize};

use crate::stored::Stored;

/// What a command's flags and its environment name.
#[derive(Default, Deserialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Named {
    issuer: Option<String>,
    client_id: Option<String>,
    /// With spaces or commas between.
    scope: Option<String>,
    resource: Option<String>,
    issuer_variable: Option<String>,
    client_id_variable: Option<String>,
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

    /// The file holds one sign-in, so that is the one to revoke, whatever server the flags or the environment name.
    pub fn target_of_logout(&self, stored: Option<&Stored>) -> Option<Target> {
        let Some(record) = stored else { return self.target(None) };
        let own = Self {
            issuer: Some(record.endpoint.clone()),
            client_id: Some(record.client_id.clone()),
            ..Self::default()
        };
        Self::default().by_resource(stored).or_else(|| own.by_issuer(stored)).or_else(|| self.target(stored))
    }

    fn by_resource(&self, stored: Option<&Stored>) -> Option<Target> {
        let learnt = stored.and_then(|it| it.learnt.as_ref());
        let learnt_url = learnt.and_then(|it| it.url.as_deref());
        let resource = self.resource.as_deref().or(learnt_url).filter(|url| !url.is_empty())?;
        let was_found = learnt_url == Some(resource);
        let has_issuer = filled(&self.issuer_variable).is_some()
            || stored.is_some_and(|it| it.resource.as_deref() == Some(resource));
        if filled(&self.issuer).is_some() || (has_issuer && !was_found) {
            return None;
        }
        // An id from a registration is not passed on as the person's own, so that a new sign-in may register again.
        let chosen = stored.filter(|_| was_found && learnt.is_some_and(|it| it.client_id.is_none()));
        Some(Target {
            issuer: None,
            client_id: self.client_id.as_ref().or(chosen.map(|it| &it.client_id)).cloned(),
            scope: self.scope(),
            resource: Some(resource.into()),
        })
    }

    fn by_issuer(&self, stored: Option<&Stored>) -> Option<Target> {
        let issuer = filled(&self.issuer).or(filled(&self.issuer_variable)).or(stored.map(|it| it.endpoint.as_str()))?;
        let at_server = stored.filter(|it| it.endpoint == issuer.trim().trim_end_matches('/'));
        let client_id = filled(&self.client_id)
            .or(filled(&self.client_id_variable))
            .or(at_server.map(|it| it.client_id.as_str()))?;
        let own = at_server.filter(|it| it.client_id == client_id);
        let asked_before = own.and_then(|it| it.requested_scope.as_ref().or_else(|| it.token.as_ref()?.scope.as_ref()));
        (!issuer.is_empty() && !client_id.is_empty()).then(|| Target {
            issuer: Some(issuer.into()),
            client_id: Some(client_id.into()),
            scope: self.scope().or(asked_before.cloned()),
            resource: self.resource.as_ref().or(own.and_then(|it| it.resource.as_ref())).cloned(),
        })
    }

    fn scope(&self) -> Option<String> {
        self.scope.as_ref().map(|names| names.replace(',', " "))
    }
}

#[cfg(test)]
mod tests;
