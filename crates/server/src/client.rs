//! A client, and what it may ask for.

use postern_wire::{ErrorCode, Millis, Scope};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Failure, redirects, scopes};

pub struct Client {
    pub(crate) id: String,
    pub(crate) name: String,
    /// `None` lets it ask for any.
    pub(crate) scopes: Option<Scope>,
    /// What it gets when it names none, if that is not all of them.
    pub(crate) default_scopes: Option<Scope>,
    /// The most that a device may get, if that is not all of them.
    pub(crate) device_scopes: Option<Scope>,
    /// `None` follows `DEVICE.far_approval`.
    pub(crate) far_approval: Option<FarApproval>,
    pub(crate) redirect_uris: Vec<String>,
    /// `None` lets it use any.
    pub(crate) grant_types: Option<Vec<String>>,
    pub(crate) may_refresh: bool,
    pub(crate) requires_dpop: bool,
    pub(crate) secret_digest: Option<String>,
    /// The digests of secrets before that one, each with the time until which it works too.
    pub(crate) earlier_secrets: Vec<(String, Millis)>,
    /// A grant from before this was given to some other client of the same id.
    pub(crate) since: Millis,
    /// For `private_key_jwt`.
    pub(crate) keys: Option<Keys>,
    /// Whether it may call with no credentials at all.
    pub(crate) is_public: bool,
    pub(crate) skip_consent: bool,
    pub(crate) remembers_consent: bool,
    /// `None` leaves each to what else the request has.
    pub(crate) require_pkce: Option<bool>,
    pub(crate) require_state: Option<bool>,
    /// `None` follows `LIFETIMES.refresh_grace`.
    pub(crate) refresh_grace: Option<Millis>,
    /// False counts only for a refresh that a secret or a DPoP key protects.
    pub(crate) rotates_refresh: bool,
    pub(crate) post_logout_redirect_uris: Vec<String>,
    pub(crate) backchannel_logout_uri: Option<String>,
    pub(crate) id_token_algorithm: &'static str,
    pub(crate) source: Source,
}

/// What becomes of a device's approval from another network.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum FarApproval {
    #[default]
    Allow,
    Confirm,
    Deny,
}

pub(crate) enum Keys {
    Given(Value),
    At(String),
}

#[derive(PartialEq)]
pub(crate) enum Source {
    Operator,
    /// With the time at which it will be pruned.
    Registration(Millis),
    Document,
}

impl Client {
    /// A public client with no scopes of its own and no redirects.
    pub(crate) fn named(id: &str) -> Self {
        Self {
            id: id.into(),
            name: id.into(),
            scopes: None,
            default_scopes: None,
            device_scopes: None,
            far_approval: None,
            redirect_uris: Vec::new(),
            grant_types: None,
            may_refresh: true,
            requires_dpop: false,
            secret_digest: None,
            earlier_secrets: Vec::new(),
            since: 0,
            keys: None,
            is_public: true,
            skip_consent: false,
            remembers_consent: true,
            require_pkce: None,
            require_state: None,
            refresh_grace: None,
            rotates_refresh: true,
            post_logout_redirect_uris: Vec::new(),
            backchannel_logout_uri: None,
            id_token_algorithm: "RS256",
            source: Source::Operator,
        }
    }

    /// A public client that nobody has listed, for a host that takes any. `None` if no page could show the id.
    pub fn unlisted(id: &str) -> Option<Self> {
        (id.len() <= 200 && id.bytes().all(|b| (b' '..=b'~').contains(&b))).then(|| Self::named(id))
    }

    pub fn id(&self) -> &str {
        &self.id
    }

    pub fn lists_redirect(&self, uri: &str) -> bool {
        self.redirect_uris.iter().any(|listed| redirects::matches(listed, uri))
    }

    pub(crate) fn is_confidential(&self) -> bool {
        !self.is_public
    }

    pub(crate) fn is_self_registered(&self) -> bool {
        self.source != Source::Operator
    }

    pub(crate) fn may_act_for_itself(&self) -> bool {
        self.is_confidential() && !self.is_self_registered()
    }

    /// The host that vouches for it, by publishing its document.
    pub(crate) fn host(&self) -> Option<String> {
        url::Url::parse(&self.id).ok().filter(|_| self.source == Source::Document)?.host_str().map(Into::into)
    }

    pub(crate) fn lists_grant(&self, grant: &str) -> bool {
        self.grant_types.as_ref().is_none_or(|own| own.iter().any(|it| it == grant))
    }

    pub(crate) fn lacks_grant(&self, grant: &str) -> Failure {
        let list = if self.is_self_registered() { "grant_types" } else { "grants" };
        Failure::new(ErrorCode::UnauthorizedClient, format!("This client's {list} do not have {grant}."))
    }

    pub(crate) fn may_give_device(&self, scope: &str) -> bool {
        self.device_scopes.as_ref().is_none_or(|scopes| scopes.contains(scope))
    }

    pub(crate) fn may_ask(&self, scope: &str) -> bool {
        self.scopes.as_ref().map_or(Scope::is_name(scope) && scope != scopes::ADMIN, |scopes| scopes.contains(scope))
    }
}
