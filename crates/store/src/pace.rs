//! When each device may poll next, and each address start a sign-in. It lives in memory, so neither writes a row.
//!
//! Losing a poll's pace only forgives, and costs a read. The starts are read back from their records.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
};

use postern_server::{
    limits::Hit,
    pending::{Handle, Poll, Polled},
};
use postern_wire::Millis;

use crate::window::Window;

#[derive(Default)]
pub(crate) struct Pace {
    /// By a short hash of the record's id, which is random and so cannot be made to collide.
    polled: RefCell<HashMap<u64, Waiting>>,
    prune_at: Cell<usize>,
    pub(crate) starts: Starts,
}

/// A record that was pending when it was last polled.
struct Waiting {
    /// The short hash of its client's id.
    client: u64,
    next_allowed: Millis,
    expires_at: Millis,
}

#[derive(Default)]
pub(crate) struct Starts {
    windows: RefCell<HashMap<String, Window>>,
    prune_at: Cell<usize>,
    is_recalled: Cell<bool>,
}

fn short_hash(id: &str) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(id)
}

/// Drops what has run out, each time that the map has doubled.
fn prune<K, V>(map: &mut HashMap<K, V>, prune_at: &Cell<usize>, is_live: impl Fn(&V) -> bool) {
    if map.len() >= prune_at.get() {
        map.retain(|_, value| is_live(value));
        prune_at.set(map.len() * 2 + 64);
    }
}

impl Starts {
    pub(crate) fn is_recalled(&self) -> bool {
        self.is_recalled.get()
    }

    /// Takes the starts from before this object woke, oldest first.
    pub(crate) fn recall(&self, earlier: Vec<(String, Millis)>, window: Millis) {
        earlier.into_iter().for_each(|(key, at)| self.count(key, window, at));
        self.is_recalled.set(true);
    }

    pub(crate) fn wait(&self, hit: &Hit, now: Millis) -> Option<Millis> {
        self.windows.borrow_mut().get_mut(&hit.key)?.wait(hit.most, now)
    }

    pub(crate) fn count(&self, key: String, window: Millis, now: Millis) {
        let mut windows = self.windows.borrow_mut();
        prune(&mut windows, &self.prune_at, |it| now < it.expires_at());
        windows.entry(key).or_default().count(window, now);
    }
}

impl Pace {
    /// A refused poll moves no clock, so that a client that is a little early is not punished for ever.
    pub(crate) fn admit(&self, poll: &Poll, now: Millis) -> Polled {
        let (key, mut polled) = (short_hash(&poll.handle.id), self.polled.borrow_mut());
        if polled.get(&key).is_some_and(|it| now < it.next_allowed) {
            return Polled::TooSoon;
        }
        prune(&mut polled, &self.prune_at, |it| now < it.expires_at);
        let (client, expires_at) = (short_hash(&poll.client_id), poll.handle.expires_at);
        polled.insert(key, Waiting { client, next_allowed: now + poll.spacing, expires_at });
        Polled::Waiting
    }

    /// Whether this client was told to wait, and no decision has come here since. That spares a read only where every
    /// decision does come here: in an object, and not in a database that others write to.
    pub(crate) fn is_waiting(&self, poll: &Poll, now: Millis) -> bool {
        let is_own = |it: &Waiting| now < it.expires_at && it.client == short_hash(&poll.client_id);
        self.polled.borrow().get(&short_hash(&poll.handle.id)).is_some_and(is_own)
    }

    pub(crate) fn note_decision(&self, handle: &Handle) {
        self.polled.borrow_mut().remove(&short_hash(&handle.id));
    }
}
