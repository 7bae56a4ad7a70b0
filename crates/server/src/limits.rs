//! Exact limits over a sliding window, and the port that counts for them.

use std::{cell::RefCell, collections::BTreeMap};

use async_trait::async_trait;
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    Failure, Server, Unavailable,
    audit::{Event, Kind},
    http::Request,
};

pub use crate::time::{HOUR, MINUTE};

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

impl Server {
    /// True the first time that `value` is seen in a `window`.
    pub(crate) async fn is_first_use(&self, name: &str, value: &str, window: Millis) -> Result<bool, Unavailable> {
        let key = self.secrets.current().hash(name, value.as_bytes());
        let shard = self.secrets.current().route(key.as_bytes(), self.settings.shards);
        Ok(self.ports.counters.hit(&Hit { shard, key, most: 1, window, counts: true }).await?.is_none())
    }
}

impl Limit {
    /// Counts one event against `who`, or refuses it.
    pub async fn count(&self, server: &Server, request: &Request, who: &str) -> Result<(), Failure> {
        self.pass(server, request, who, true).await
    }

    /// Refuses `who` if the limit is reached, and otherwise counts the event if it `counts`.
    pub async fn pass(&self, server: &Server, request: &Request, who: &str, counts: bool) -> Result<(), Failure> {
        if self.most == 0 || self.window == 0 {
            return Ok(());
        }
        self.refuse_if_known(server, who)?;
        let key = self.key(server, who);
        let shard = server.secrets.current().route(key.as_bytes(), server.settings.shards);
        let hit = Hit { shard, key, most: self.most, window: self.window, counts };
        let Some(wait) = server.ports.counters.hit(&hit).await? else { return Ok(()) };
        server.blocked.add(hit.key, server.now() + wait);
        server.audit(request, Event::new(Kind::Limited).detail(self.name));
        Err(Failure::limited(self.complaint, wait))
    }

    /// Refuses `who` if this process knows that the limit is reached. It costs no hop.
    pub fn refuse_if_known(&self, server: &Server, who: &str) -> Result<(), Failure> {
        let wait = server.blocked.wait(&self.key(server, who), server.now());
        wait.map_or(Ok(()), |wait| Err(Failure::limited(self.complaint, wait)))
    }

    fn key(&self, server: &Server, who: &str) -> String {
        server.secrets.current().hash(self.name, who.as_bytes())
    }
}
