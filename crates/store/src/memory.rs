//! Pending records and counts in one process's memory, with a bound on how many.

use std::{
    cell::RefCell,
    collections::{BTreeMap, HashMap},
};

use postern_server::{
    Unavailable,
    limits::Hit,
    pending::{Decided, Handle, Poll, Polled, Put, Record, State},
};
use postern_wire::Millis;

use crate::{
    calls::AnyCall,
    counters, decisions,
    pace::Pace,
    pending,
    sql::{from_json, to_json},
    window::Window,
};

type Key = (Millis, String);

pub struct Memory {
    capacity: usize,
    tables: RefCell<Tables>,
    pace: Pace,
}

#[derive(Default)]
struct Tables {
    /// In order of expiry, each with the claim that it was consumed under.
    records: BTreeMap<Key, (Box<Record>, String)>,
    user_codes: HashMap<String, Key>,
    counters: HashMap<String, Window>,
}

fn key(handle: &Handle) -> Key {
    (handle.expires_at, handle.id.clone())
}

impl Memory {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, tables: RefCell::default(), pace: Pace::default() }
    }

    /// Answers a call that [`Remote`](crate::Remote) made. When full it refuses: no live request gives way to a new one.
    pub fn call(&self, json: &str, now: Millis) -> Result<String, Unavailable> {
        let tables = &mut *self.tables.borrow_mut();
        let full = || Unavailable(format!("The memory store has its {} entries. Raise maxEntries.", self.capacity));
        Ok(match from_json(json)? {
            AnyCall::Put(pending::Put { record }) => {
                tables.drop_expired(now);
                to_json(&(tables.records.len() < self.capacity).then(|| tables.put(record.into())).ok_or_else(full)?)
            }
            AnyCall::Get(pending::Get { handle }) => {
                to_json(&tables.live(&key(&handle), now).map(|(record, _)| record))
            }
            AnyCall::Lookup(pending::Lookup { user_code: code }) => {
                let key = tables.user_codes.get(&code).cloned();
                to_json(&key.and_then(|key| tables.live(&key, now)).map(|(record, _)| record))
            }
            AnyCall::View(decisions::View { handle, subject: who, viewing }) => {
                to_json(&tables.change(&handle, &who, State::Pending, viewing.then(|| who.clone()), now))
            }
            AnyCall::Approve(decisions::Approve { handle, consent }) => {
                to_json(&tables.change(&handle, &consent.subject.clone(), State::Approved(consent), None, now))
            }
            AnyCall::Deny(decisions::Deny { handle, subject: who }) => {
                to_json(&tables.change(&handle, &who, State::Denied, None, now))
            }
            AnyCall::Poll(pending::Poll { poll }) => to_json(&tables.poll(&poll, &self.pace, now)),
            AnyCall::Consume(pending::Consume { handle, claim }) => {
                to_json(&tables.consume(&handle, claim, now).is_some())
            }
            AnyCall::Release(pending::Release { handle, claim }) => to_json(&tables.release(&handle, &claim, now)),
            AnyCall::Hit(counters::Hit { hit }) => to_json(&tables.hit(&hit, self.capacity, now).ok_or_else(full)?),
            _ => return Err(Unavailable("The memory store holds only pending requests and counts.".into())),
        })
    }

    pub fn delete_expired(&self, now: Millis) -> usize {
        let mut tables = self.tables.borrow_mut();
        tables.counters.retain(|_, window| now < window.expires_at());
        tables.drop_expired(now)
    }
}

impl Tables {
    fn live(&mut self, key: &Key, now: Millis) -> Option<&mut (Box<Record>, String)> {
        self.records.get_mut(key).filter(|_| now < key.0)
    }

    fn drop_expired(&mut self, now: Millis) -> usize {
        let before = self.records.len();
        while let Some(oldest) = self.records.first_entry().filter(|entry| entry.key().0 <= now) {
            oldest.remove().0.user_code.and_then(|code| self.user_codes.remove(&code));
        }
        before - self.records.len()
    }

    fn put(&mut self, record: Box<Record>) -> Put {
        if let Some(code) = &record.user_code {
            if self.user_codes.contains_key(code) {
                return Put::UserCodeTaken;
            }
            self.user_codes.insert(code.clone(), key(&record.handle));
        }
        self.records.insert(key(&record.handle), (record, String::new()));
        Put::Stored
    }

    fn change(&mut self, handle: &Handle, who: &str, state: State, viewer: Option<String>, now: Millis) -> Decided {
        match self.live(&key(handle), now) {
            _ if handle.expires_at <= now => Decided::Expired,
            None => Decided::NotFound,
            Some((record, _)) if record.state != State::Pending => Decided::AlreadyDecided,
            Some((record, _)) if record.viewer.as_ref().is_some_and(|viewer| viewer != who) => Decided::OtherViewer,
            Some((record, _)) => {
                (record.state, record.viewer) = (state, viewer);
                Decided::Done
            }
        }
    }

    fn poll(&mut self, poll: &Poll, pace: &Pace, now: Millis) -> Polled {
        let Some((record, _)) = self.live(&key(&poll.handle), now) else { return Polled::Gone };
        match record.state {
            State::Consumed(_) => Polled::Gone,
            _ if record.client_id != poll.client_id => Polled::OtherClient,
            State::Pending => pace.admit(poll, now),
            State::Approved(_) => Polled::Approved(record.clone()),
            State::Denied => Polled::Denied,
        }
    }

    fn consume(&mut self, handle: &Handle, claim: String, now: Millis) -> Option<()> {
        let (record, own) = self.live(&key(handle), now)?;
        let State::Approved(consent) = &record.state else { return None };
        (record.state, *own) = (State::Consumed(consent.clone()), claim);
        Some(())
    }

    fn release(&mut self, handle: &Handle, claim: &str, now: Millis) -> Option<()> {
        let (record, _) = self.live(&key(handle), now).filter(|(_, own)| own == claim)?;
        let State::Consumed(consent) = &record.state else { return None };
        record.state = State::Approved(consent.clone());
        Some(())
    }

    /// The outer `None` means that there is no room for another count.
    fn hit(&mut self, hit: &Hit, capacity: usize, now: Millis) -> Option<Option<Millis>> {
        if let Some(window) = self.counters.get_mut(&hit.key) {
            return Some(window.hit(hit, now));
        }
        if self.counters.len() >= capacity {
            self.counters.retain(|_, window| now < window.expires_at());
        }
        let has_room = self.counters.len() < capacity;
        has_room.then(|| hit.counts.then(|| self.counters.entry(hit.key.clone()).or_default().hit(hit, now)).flatten())
    }
}
