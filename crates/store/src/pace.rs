//! When each device may poll next, and each address start a sign-in. It lives in memory, so neither writes a row.
//!
//! Losing a poll's pace only forgives. The starts are read back from their records.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
};

use postern_server::{
    limits::Hit,
    pending::{Poll, Polled},
};
use postern_wire::Millis;

use crate::window::Window;

#[derive(Default)]
pub(crate) struct Pace {
    /// By a short hash of the record's id, which is random and so cannot be made to collide.
    next_allowed: RefCell<HashMap<u64, Millis>>,
    prune_at: Cell<usize>,
    pub(crate) starts: Starts,
}

#[derive(Default)]
pub(crate) struct Starts {
    windows: RefCell<HashMap<String, Window>>,
    prune_at: Cell<usize>,
    is_recalled: Cell<bool>,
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
        let key = BuildHasherDefault::<DefaultHasher>::default().hash_one(&poll.handle.id);
        let mut next_allowed = self.next_allowed.borrow_mut();
        if next_allowed.get(&key).is_some_and(|time| now < *time) {
            return Polled::TooSoon;
        }
        prune(&mut next_allowed, &self.prune_at, |time| now < *time);
        next_allowed.insert(key, now + poll.spacing);
        Polled::Waiting
    }
}
