//! The clients that an admin has added, and the copy of them that each process keeps.

use std::{
    cell::{Cell, OnceCell, RefCell},
    collections::BTreeMap,
    rc::Rc,
};

use async_trait::async_trait;
use postern_wire::Millis;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::registry;
use crate::{
    Server, Unavailable,
    client::Client,
    settings::{Problem, Settings},
};

/// With a poll that is held for its usual 25 s, a change is everywhere within a minute.
const GOOD_FOR: Millis = 30_000;

/// A copy of this age is renewed after the reply, so that a process in use never waits for one.
const RENEWED_AFTER: Millis = 15_000;

/// Its JSON is a stored format.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Managed {
    pub id: String,
    /// In the keys of `CLIENTS`, without the id.
    pub definition: Map<String, Value>,
    pub state: State,
    pub created_at: Millis,
    pub secret: Option<HashedSecret>,
    /// The digests of secrets before that one, each with the time until which it works too.
    pub earlier_secrets: Vec<(String, Millis)>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct HashedSecret {
    pub digest: String,
    pub made_at: Millis,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    #[default]
    Active,
    Disabled,
    /// Its record stays, so that its id is not given again.
    Deleted,
}

impl State {
    pub fn is_active(&self) -> bool {
        *self == Self::Active
    }
}

#[async_trait(?Send)]
pub trait ManagedStore {
    /// Those that are not deleted, with their revision. `None` if that is not past `known`.
    async fn load(&self, known: u64) -> Result<Option<(u64, Vec<Managed>)>, Unavailable>;
}

impl Managed {
    /// The client, if it keeps to the rules of `CLIENTS` under these settings.
    pub fn read(&self, settings: &Settings) -> Result<Client, Problem> {
        let client =
            settings.read_added_client(&self.id, &self.definition, self.secret.as_ref().map(|it| &it.digest))?;
        Ok(Client { earlier_secrets: self.earlier_secrets.clone(), since: self.created_at, ..client })
    }
}

/// Whether an id is one that a client takes for itself, by registering or by publishing a document.
pub fn is_self_chosen(id: &str) -> bool {
    id.starts_with(registry::PREFIX) || id.starts_with("https://")
}

/// A record, and the client that it gives once it has been asked for.
type Entry = (Managed, OnceCell<Option<Rc<Client>>>);

#[derive(Default)]
pub(crate) struct Cache {
    entries: RefCell<BTreeMap<String, Entry>>,
    revision: Cell<u64>,
    /// When the store was asked for what this holds.
    as_of: Cell<Millis>,
    renewing_since: Cell<Millis>,
}

impl Cache {
    pub(crate) fn has(&self, id: &str) -> bool {
        self.entries.borrow().contains_key(id)
    }

    async fn renew(&self, store: &dyn ManagedStore, now: Millis) -> Result<(), Unavailable> {
        // Two renewals may overtake each other.
        if let Some((revision, all)) = store.load(self.revision.get()).await?
            && revision > self.revision.get()
        {
            self.entries.replace(all.into_iter().map(|it| (it.id.clone(), (it, OnceCell::new()))).collect());
            self.revision.set(revision);
        }
        self.as_of.set(now.max(self.as_of.get()));
        Ok(())
    }
}

async fn bring_up_to_date(server: &Server) -> Result<(), Unavailable> {
    let (Some(store), cache, now) = (&server.ports.managed, &server.managed, server.now()) else { return Ok(()) };
    if now >= cache.as_of.get() + GOOD_FOR {
        return cache.renew(&**store, now).await;
    }
    if now >= cache.as_of.get().max(cache.renewing_since.get()) + RENEWED_AFTER {
        cache.renewing_since.set(now);
        let (store, cache, runtime) = (Rc::clone(store), Rc::clone(cache), Rc::clone(server.runtime()));
        server.runtime().after_reply(Box::pin(async move {
            if let Err(Unavailable(cause)) = cache.renew(&*store, now).await {
                runtime.warn(&cause);
            }
        }));
    }
    Ok(())
}

/// One that the settings have since made invalid, by dropping one of its scopes say, is not served.
fn client_of(server: &Server, (record, read): &Entry) -> Option<Rc<Client>> {
    let tell = |problem: &Problem| server.runtime().warn(&format!("Client {} is not served. {problem}", record.id));
    let client = || record.read(&server.settings).inspect_err(tell).ok().map(Rc::new);
    record.state.is_active().then(|| read.get_or_init(client).clone()).flatten()
}

pub(super) async fn find(server: &Server, id: &str) -> Result<Option<Rc<Client>>, Unavailable> {
    if is_self_chosen(id) {
        return Ok(None);
    }
    bring_up_to_date(server).await?;
    Ok(server.managed.entries.borrow().get(id).and_then(|entry| client_of(server, entry)))
}

/// Those that are served. In an outage, as far as they are known.
pub(crate) async fn all(server: &Server) -> Vec<Rc<Client>> {
    if let Err(Unavailable(cause)) = bring_up_to_date(server).await {
        server.runtime().warn(&cause);
    }
    server.managed.entries.borrow().values().filter_map(|entry| client_of(server, entry)).collect()
}

impl Server {
    /// After a change to them, which this process then acts on at once.
    #[doc(hidden)]
    pub fn forget_managed_clients(&self) {
        self.managed.as_of.set(0);
    }
}
