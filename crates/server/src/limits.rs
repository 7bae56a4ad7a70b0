//! Exact limits over a sliding window, and the port that counts for them.

use std::{cell::RefCell, collections::BTreeMap};

use async_trait::async_trait;
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    Failure, Server, Unavailable,
    audit::{Event, Kind},
    http::Request,
    secrets::Keys,
};

pub use crate::time::{HOUR, MINUTE};

/// A count that guards something stays where it is when `SHARDS` changes. This is where the default puts it.
pub(crate) const GUARDING_SHARDS: u16 = 16;

pub struct Limit {
    /// Keeps this limit's counts apart from the others', and names it in the audit log.
    pub name: &'static str,
    /// 0 switches the limit off.
    pub most: u32,
    pub window: Millis,
    /// The sentence that a refusal begins with.
    pub complaint: &'static str,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hit {
    pub shard: u16,
    /// A keyed hash.
    pub key: String,
    pub most: u32,
    pub window: Millis,
    /// False only asks whether there is room.
    pub counts: bool,
}

#[async_trait(?Send)]
pub trait Counters {
    /// In one atomic step: counts the hit if the window has room, or else says how long until it has.
    async fn hit(&self, hit: &Hit) -> Result<Option<Millis>, Unavailable>;

    /// The same, but for a minute after one was counted, hits with its `ticket` pass and do not count.
    #[doc(hidden)]
    async fn hit_once(&self, hit: &Hit, _ticket: &str) -> Result<Option<Millis>, Unavailable> {
        self.hit(hit).await
    }
}

/// Keys that this process has seen refused, and until when. It spares storage the rest of a flood.
#[derive(Default)]
pub(crate) struct Blocked(RefCell<BTreeMap<String, Millis>>);

impl Blocked {
    const MOST: usize = 4096;

    fn wait(&self, key: &str, now: Millis) -> Option<Millis> {
        self.0.borrow().get(key)?.checked_sub(now).filter(|wait| *wait > 0)
    }

    fn add(&self, key: String, until: Millis) {
        let mut blocked = self.0.borrow_mut();
        if blocked.len() >= Self::MOST {
            blocked.clear();
        }
        blocked.insert(key, until);
    }
}

impl Limit {
    /// Counts one event against `who`, or refuses it.
    pub async fn count(&self, server: &Server, request: &Request, who: &str) -> Result<(), Failure> {
        self.pass(server, request, who, true).await
    }

    /// Refuses `who` if the limit is reached, and otherwise counts the event if it `counts`.
    pub async fn pass(&self, server: &Server, request: &Request, who: &str, counts: bool) -> Result<(), Failure> {
        if self.is_off() {
            return Ok(());
        }
        self.refuse_if_known(server, who)?;
        // What was counted under the previous root secret holds until it runs out.
        let mut wait = None;
        for (keys, counts) in server.secrets.all().zip([counts, false]) {
            wait = wait.or(server.ports.counters.hit(&self.hit(keys, who, GUARDING_SHARDS, counts)).await?);
        }
        self.refuse_for(server, request, who, wait)
    }

    /// Counts an event that may be sent again. A repeat has the same `ticket`.
    #[doc(hidden)]
    pub async fn count_once(&self, server: &Server, request: &Request, who: &str, ticket: &str) -> Result<(), Failure> {
        if self.is_off() {
            return Ok(());
        }
        let hit = self.hit(server.secrets.current(), who, GUARDING_SHARDS, true);
        self.refuse_for(server, request, who, server.ports.counters.hit_once(&hit, ticket).await?)
    }

    /// For a limit against floods, whose count may start afresh. It spreads over as many shards as the requests do.
    #[doc(hidden)]
    pub async fn throttle(&self, server: &Server, request: &Request, who: &str) -> Result<(), Failure> {
        let Some(hit) = self.throttling(server, who)? else { return Ok(()) };
        self.refuse_for(server, request, who, server.ports.counters.hit(&hit).await?)
    }

    /// What [`throttle`](Self::throttle) has to count, if anything.
    pub(crate) fn throttling(&self, server: &Server, who: &str) -> Result<Option<Hit>, Failure> {
        if self.is_off() {
            return Ok(None);
        }
        let hit = self.hit(server.secrets.current(), who, server.settings.shards, true);
        self.refuse_if_blocked(server, &hit.key).map(|()| Some(hit))
    }

    /// Refuses `who` if this process knows that the limit is reached. It costs no hop.
    pub fn refuse_if_known(&self, server: &Server, who: &str) -> Result<(), Failure> {
        self.refuse_if_blocked(server, &self.key(server.secrets.current(), who))
    }

    fn refuse_if_blocked(&self, server: &Server, key: &str) -> Result<(), Failure> {
        server.blocked.wait(key, server.now()).map_or(Ok(()), |wait| Err(Failure::limited(self.complaint, wait)))
    }

    pub(crate) fn hit(&self, keys: &Keys, who: &str, shards: u16, counts: bool) -> Hit {
        let key = self.key(keys, who);
        Hit { shard: keys.route(key.as_bytes(), shards), key, most: self.most, window: self.window, counts }
    }

    fn refuse_for(&self, server: &Server, request: &Request, who: &str, wait: Option<Millis>) -> Result<(), Failure> {
        wait.map_or(Ok(()), |wait| Err(self.refusal(server, request, who, wait)))
    }

    pub(crate) fn refusal(&self, server: &Server, request: &Request, who: &str, wait: Millis) -> Failure {
        server.blocked.add(self.key(server.secrets.current(), who), server.now() + wait);
        server.audit(request, Event::new(Kind::Limited).detail(self.name));
        Failure::limited(self.complaint, wait)
    }

    fn is_off(&self) -> bool {
        self.most == 0 || self.window == 0
    }

    fn key(&self, keys: &Keys, who: &str) -> String {
        keys.hash(self.name, who.as_bytes())
    }
}
