//! The rule for when what is stored counts as this client's sign-in, and how a new one is kept.

use postern_wire::{Millis, Scope, TokenReply, text::printable};

use crate::{
    config::Config,
    failure::Failure,
    fields::Fields,
    flow::Flow,
    learnt::Learnt,
    link::origin_of,
    options::Machine,
    ports::{Ports, locked},
    stored::{Stored, VERSION},
    token::{StoredToken, Token},
};

/// A token with fewer seconds left might expire on its way to an API.
const MARGIN: u64 = 60;

/// A token that this server issued to this client.
pub(crate) struct Record {
    pub(crate) token: StoredToken,
    /// A person may have granted less. Asking them for the same again at every run would not change their mind.
    pub(crate) requested: Scope,
    resource: Option<String>,
    /// In seconds since the epoch, by our clock as it was then.
    issued_at: u64,
}

impl Record {
    pub(crate) fn issued(config: &Config, mut token: TokenReply, requested: Scope, now: Millis) -> Self {
        // RFC 6749 §5.1: a reply leaves out the scope when it is the one asked for.
        token.scope = token.scope.or_else(|| (!requested.is_empty()).then(|| requested.as_str().into()));
        Self {
            token: StoredToken::issued(token, now),
            requested,
            resource: config.resource.clone(),
            issued_at: now / 1000,
        }
    }

    pub(crate) fn read(config: &Config, stored: Stored) -> Option<Self> {
        let is_ours = stored.version == VERSION && is_own(config, &stored) && stored.dpop_x == dpop_x(config);
        Some(Self {
            token: stored.token.filter(|_| is_ours)?,
            requested: Scope::parse(&stored.requested_scope.unwrap_or_default()),
            resource: stored.resource,
            issued_at: stored.issued_at,
        })
    }

    pub(crate) fn write(&self, config: &Config, now: Millis) -> Stored {
        let differs = self.token.scope.as_deref().unwrap_or_default() != self.requested.as_str();
        Stored {
            host: config.host.clone(),
            requested_scope: differs.then(|| self.requested.as_str().into()),
            resource: self.resource.clone(),
            grant_type: config.machine.map(|it| it.grant_type().into()),
            dpop_x: dpop_x(config),
            learnt: config.learnt.as_ref().and_then(Learnt::lasting),
            ..Stored::new(config.server(), &config.client_id, self.token.clone(), now)
        }
    }

    /// Whether it can be handed out as it is. A token that never had two margins to live is used for half its life.
    pub(crate) fn is_fresh(&self, now: Millis) -> bool {
        let lifetime = self.token.expires_at.and_then(|end| end.checked_sub(self.issued_at));
        self.token.lasts(lifetime.map_or(MARGIN, |it| MARGIN.min(it.div_ceil(2).max(1))), now)
    }

    /// Whether the clock has been put back since it was issued, so that its end says nothing.
    pub(crate) fn is_from_the_future(&self, now: Millis) -> bool {
        self.token.expires_at.is_some() && self.issued_at > now / 1000 + MARGIN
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

/// Whether it is of this server, client and kind of grant.
fn is_own(config: &Config, stored: &Stored) -> bool {
    stored.client_id == config.client_id
        && (!stored.client_id.is_empty() || config.machine == Some(Machine::Workload))
        && stored.grant_type.as_deref() == config.machine.map(Machine::grant_type)
        && names_server(config, &stored.endpoint)
}

/// Names the sign-in in a store, if it is whole and is somebody else's.
pub(crate) fn foreign(config: &Config, stored: &Stored) -> Option<String> {
    let is_whole = stored.token.is_some() && !stored.endpoint.is_empty();
    (is_whole && !is_own(config, stored)).then(|| describe(stored))
}

fn describe(stored: &Stored) -> String {
    let resource = stored.resource.as_ref().map(|it| format!(", for {it}")).unwrap_or_default();
    printable(&format!("{} (client {}{resource})", stored.endpoint, stored.client_id), 500)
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
        let replace = async {
            self.warn_of_replacing().await?;
            self.ports.save(&record.write(&self.config, now)).await
        };
        locked(&self.ports, replace).await?;
        Ok(record.token.handed_out(now))
    }

    /// A store holds one sign-in.
    pub(crate) async fn warn_of_replacing(&self) -> Result<(), Failure> {
        let (config, Ok(Some(stored))) = (&self.config, self.ports.load().await) else { return Ok(()) };
        // A client that registers itself is the same client under any id.
        let has_registered = stored.learnt.as_ref().is_some_and(|it| it.client_id.is_some());
        let is_same = (stored.client_id == config.client_id || (has_registered && config.resource_url.is_some()))
            && names_server(config, &stored.endpoint)
            && stored.grant_type.as_deref() == config.machine.map(Machine::grant_type)
            && (stored.resource.is_none() || stored.resource == config.resource);
        if is_same || stored.token.is_none() {
            return Ok(());
        }
        let advice = "To keep both, give each its own profile.";
        self.warn(&format!("This sign-in replaces the one at {}. {advice}", describe(&stored))).await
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
