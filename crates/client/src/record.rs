//! The rule for when what is stored counts as this client's sign-in, and how a new one is kept.

use postern_wire::{Millis, Scope, TokenReply};

use crate::{
    config::Config,
    failure::Failure,
    fields::Fields,
    flow::Flow,
    learnt::Learnt,
    link::origin_of,
    ports::Ports,
    stored::{Stored, VERSION},
    token::{StoredToken, Token},
};

/// A token that this server issued to this client.
pub(crate) struct Record {
    pub(crate) token: StoredToken,
    /// A person may have granted less. Asking them for the same again at every run would not change their mind.
    pub(crate) requested: Scope,
    resource: Option<String>,
}

impl Record {
    pub(crate) fn issued(config: &Config, mut token: TokenReply, requested: Scope, now: Millis) -> Self {
        // RFC 6749 §5.1: a reply leaves out the scope when it is the one asked for.
        token.scope = token.scope.or_else(|| (!requested.is_empty()).then(|| requested.as_str().into()));
        Self { token: StoredToken::issued(token, now), requested, resource: config.resource.clone() }
    }

    fn read(config: &Config, stored: Stored) -> Option<Self> {
        let is_ours = stored.version == VERSION
            && !stored.client_id.is_empty()
            && stored.client_id == config.client_id
            && names_server(config, &stored.endpoint)
            && stored.dpop_x == dpop_x(config);
        Some(Self {
            token: stored.token.filter(|_| is_ours)?,
            requested: Scope::parse(&stored.requested_scope.unwrap_or_default()),
            resource: stored.resource,
        })
    }

    pub(crate) fn write(&self, config: &Config, now: Millis) -> Stored {
        let differs = self.token.scope.as_deref().unwrap_or_default() != self.requested.as_str();
        Stored {
            host: config.host.clone(),
            requested_scope: differs.then(|| self.requested.as_str().into()),
            resource: self.resource.clone(),
            dpop_x: dpop_x(config),
            learnt: config.learnt.as_ref().and_then(Learnt::lasting),
            ..Stored::new(config.server(), &config.client_id, self.token.clone(), now)
        }
    }

    /// Whether it was issued for the scope and resource that are wanted now.
    pub(crate) fn covers(&self, config: &Config) -> bool {
        let granted = Scope::parse(self.token.scope.as_deref().unwrap_or_default());
        let is_covered = |name| granted.contains(name) || self.requested.contains(name) || name == "offline_access";
        config.scope.iter().all(is_covered) && self.resource == config.resource
    }
}

fn dpop_x(config: &Config) -> Option<String> {
    config.dpop_key.as_ref()?.owned("x")
}

/// With no issuer, earlier tools named the server by its origin or by either endpoint.
fn names_server(config: &Config, endpoint: &str) -> bool {
    let named = &config.named;
    let origin = named.token.as_deref().filter(|_| config.issuer.is_none()).and_then(origin_of);
    let names = [&config.issuer, &named.token, &named.device, &named.authorization, &origin];
    names.into_iter().flatten().any(|name| name.trim_end_matches('/') == endpoint.trim_end_matches('/'))
}

impl<P: Ports> Flow<P> {
    pub(crate) async fn load(&self) -> Result<Option<Record>, Failure> {
        Ok(self.ports.load().await?.and_then(|stored| Record::read(&self.config, stored)))
    }

    /// Stores the token of a new sign-in. It waits for the lock, so that a renewal under way cannot overwrite it.
    pub(crate) async fn keep(&self, token: TokenReply) -> Result<Token, Failure> {
        let now = self.ports.now();
        let record = Record::issued(&self.config, token, self.config.scope.clone(), now);
        self.locked(self.ports.save(&record.write(&self.config, now))).await?;
        Ok(record.token.handed_out(now))
    }

    pub(crate) async fn locked<T>(&self, work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
        self.ports.lock().await?;
        let outcome = work.await;
        self.ports.unlock().await?;
        outcome
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::{options::Options, scripted::with};

    fn counts(options: Value, record: Value) -> bool {
        let options = with(json!({ "issuer": "https://as.example", "clientId": "cli", "scope": "read" }), options);
        let token = json!({ "access_token": "a", "scope": "read" });
        let own = json!({ "version": 1, "endpoint": "https://as.example/", "client_id": "cli", "token": token });
        let config = Config::new(&Options::read(&options), None).unwrap();
        Record::read(&config, Stored::read(&with(own, record)).unwrap()).is_some_and(|record| record.covers(&config))
    }

    #[test]
    fn a_record_counts_only_for_its_own_server_client_key_scope_and_resource() {
        assert!(counts(json!({}), json!({})));
        for other in [
            json!({ "issuer": "https://other.example" }),
            json!({ "clientId": "other" }),
            json!({ "dpopKey": { "x": "x" } }),
            json!({ "scope": "read write" }),
            json!({ "resource": "urn:r" }),
        ] {
            assert!(!counts(other.clone(), json!({})), "{other}");
        }
        assert!(!counts(json!({}), json!({ "version": 2 })));
    }

    #[test]
    fn a_scope_that_was_refused_is_not_asked_for_again() {
        assert!(counts(json!({ "scope": "write offline_access" }), json!({ "requested_scope": "read write" })));
    }
}
