//! The server: its settings and its ports.

use std::{
    cell::{Cell, OnceCell},
    rc::Rc,
};

use postern_wire::Millis;

use crate::{
    Failure, Runtime,
    audit::{Audit, LogAudit},
    clients::{
        Clients, SelfRegistered,
        managed::{self, ManagedStore},
    },
    follow_ups::FollowUpStore,
    identity::Identity,
    issuer::Issuer,
    journal::Journal,
    jwt::Signer,
    limits::{Blocked, Counters},
    pages::{Renderer, Themes},
    pairings::PairingStore,
    pending::PendingStore,
    secrets::Secrets,
    settings::Settings,
    standing::Rules,
    tokens::Tokens,
};

/// Start from [`Ports::new`], and replace what you want to.
#[non_exhaustive]
pub struct Ports {
    pub runtime: Rc<dyn Runtime>,
    pub pending: Rc<dyn PendingStore>,
    pub counters: Rc<dyn Counters>,
    pub identity: Rc<dyn Identity>,
    pub issuer: Rc<dyn Issuer>,
    pub audit: Rc<dyn Audit>,
    /// Serves refresh, revocation, introspection and the keys. Usually the issuer as well.
    pub tokens: Option<Rc<Tokens>>,
    pub clients: Rc<dyn Clients>,
    pub renderer: Option<Rc<dyn Renderer>>,
    pub claims: Option<Rc<dyn crate::claims::ClaimSource>>,
    pub registry: Option<Rc<dyn crate::clients::Registry>>,
    pub outbound: Option<Rc<dyn crate::http::Outbound>>,
    pub pairings: Option<Rc<dyn PairingStore>>,
    /// Checks DPoP proofs where there are no `tokens`.
    pub signer: Option<Rc<dyn Signer>>,
    #[doc(hidden)]
    pub follow_ups: Option<Rc<dyn FollowUpStore>>,
    #[doc(hidden)]
    pub managed: Option<Rc<dyn ManagedStore>>,
    /// Keeps what `audit` is told.
    #[doc(hidden)]
    pub journal: Option<Rc<dyn Journal>>,
}

impl Ports {
    pub fn new(
        runtime: Rc<dyn Runtime>,
        store: Rc<impl PendingStore + Counters + 'static>,
        identity: Rc<dyn Identity>,
        issuer: Rc<dyn Issuer>,
    ) -> Self {
        Self {
            audit: Rc::new(LogAudit(Rc::clone(&runtime))),
            runtime,
            pending: store.clone(),
            counters: store,
            identity,
            issuer,
            tokens: None,
            clients: Rc::new(SelfRegistered),
            renderer: None,
            claims: None,
            registry: None,
            outbound: None,
            pairings: None,
            signer: None,
            follow_ups: None,
            managed: None,
            journal: None,
        }
    }

    pub(crate) fn has_built_in_issuer(&self) -> bool {
        self.tokens.is_some() && self.issuer.is_built_in()
    }

    pub(crate) fn verifier(&self) -> Option<&dyn Signer> {
        self.signer.as_deref().or_else(|| Some(self.tokens.as_ref()?.signer()))
    }
}

pub struct Server {
    pub settings: Settings,
    pub secrets: Secrets,
    pub(crate) ports: Ports,
    themes: OnceCell<Themes>,
    pub(crate) documents: crate::documents::Documents,
    pub(crate) blocked: Blocked,
    pub(crate) managed: Rc<managed::Cache>,
    /// How many shards user codes may lie in, and until when that need not be asked again.
    pub(crate) widest: Cell<(u16, Millis)>,
    pub(crate) shortcut_opens_at: Cell<Millis>,
    rules: OnceCell<Option<Rules>>,
}

impl Server {
    pub fn new(settings: Settings, secrets: Secrets, ports: Ports) -> Self {
        Self {
            themes: OnceCell::new(),
            documents: Default::default(),
            blocked: Blocked::default(),
            managed: Rc::default(),
            widest: Cell::default(),
            shortcut_opens_at: Cell::default(),
            rules: OnceCell::new(),
            settings,
            secrets,
            ports,
        }
    }

    pub fn runtime(&self) -> &Rc<dyn Runtime> {
        &self.ports.runtime
    }

    /// They are made for the first page, so that a program's first request need not wait for them.
    pub(crate) fn themes(&self) -> &Themes {
        self.themes.get_or_init(|| Themes::new(&self.settings.brand))
    }

    /// The identity's, which follow from the settings alone.
    pub(crate) fn rules(&self) -> Option<&Rules> {
        self.rules.get_or_init(|| self.ports.identity.rules()).as_ref()
    }

    pub(crate) fn takes_workloads(&self) -> bool {
        !self.settings.trusted_issuers.is_empty()
    }

    /// False if a host app says who is signed in.
    #[doc(hidden)]
    pub fn has_built_in_users(&self) -> bool {
        self.ports.identity.session_cookie().is_some()
    }

    #[doc(hidden)]
    pub fn journal(&self) -> Option<&dyn Journal> {
        self.ports.journal.as_deref()
    }

    /// A shard for a record whose handle will carry it.
    pub fn any_shard(&self) -> u16 {
        self.runtime().random_below(self.settings.shards.into()) as u16
    }

    /// Logs the cause of a failure that is about to be shown.
    #[doc(hidden)]
    pub fn logged(&self, failure: Failure) -> Failure {
        if let Some(cause) = &failure.cause {
            self.runtime().warn(cause);
        }
        failure
    }

    pub fn now(&self) -> Millis {
        self.ports.runtime.now()
    }
}
