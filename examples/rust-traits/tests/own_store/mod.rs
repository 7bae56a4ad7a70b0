//! A host's own store, written against 0.1.0, with only the methods that were required then. Never add one to it.

use std::cell::RefCell;

use async_trait::async_trait;
use postern_server::{
    Unavailable,
    limits::{Counters, Hit},
    pending::{Consent, Decided, Handle, PendingStore, Poll, Polled, Put, Record, State},
};

/// Each record with its claim. The tests' clock stands still, so nothing here expires.
#[derive(Default)]
pub struct OwnStore {
    rows: RefCell<Vec<(Record, String)>>,
    hits: RefCell<Vec<String>>,
}

impl OwnStore {
    fn with<T>(&self, handle: &Handle, work: impl FnOnce(&mut Record, &mut String) -> T) -> Option<T> {
        let mut rows = self.rows.borrow_mut();
        rows.iter_mut().find(|(record, _)| record.handle.id == handle.id).map(|(record, claim)| work(record, claim))
    }

    fn decide(&self, handle: &Handle, subject: &str, change: impl FnOnce(&mut Record)) -> Decided {
        let decided = self.with(handle, |record, _| match record.state {
            State::Pending if record.viewer.as_ref().is_some_and(|it| it != subject) => Decided::OtherViewer,
            State::Pending => {
                change(record);
                Decided::Done
            }
            State::Approved(_) | State::Denied | State::Consumed(_) => Decided::AlreadyDecided,
        });
        decided.unwrap_or(Decided::NotFound)
    }
}

#[async_trait(?Send)]
impl PendingStore for OwnStore {
    async fn put(&self, record: &Record) -> Result<Put, Unavailable> {
        let mut rows = self.rows.borrow_mut();
        if record.user_code.is_some() && rows.iter().any(|(other, _)| other.user_code == record.user_code) {
            return Ok(Put::UserCodeTaken);
        }
        rows.push((record.clone(), String::new()));
        Ok(Put::Stored)
    }

    async fn get(&self, handle: &Handle) -> Result<Option<Record>, Unavailable> {
        Ok(self.with(handle, |record, _| record.clone()))
    }

    async fn lookup(&self, _: u16, user_code: &str) -> Result<Option<Record>, Unavailable> {
        let rows = self.rows.borrow();
        Ok(rows.iter().map(|(record, _)| record).find(|it| it.user_code.as_deref() == Some(user_code)).cloned())
    }

    async fn view(&self, handle: &Handle, subject: &str, viewing: bool) -> Result<Decided, Unavailable> {
        Ok(self.decide(handle, subject, |record| record.viewer = viewing.then(|| subject.into())))
    }

    async fn approve(&self, handle: &Handle, consent: &Consent) -> Result<Decided, Unavailable> {
        Ok(self.decide(handle, &consent.subject, |record| record.state = State::Approved(consent.clone())))
    }

    async fn deny(&self, handle: &Handle, subject: &str) -> Result<Decided, Unavailable> {
        Ok(self.decide(handle, subject, |record| record.state = State::Denied))
    }

    async fn poll(&self, Poll { handle, client_id, spacing: _ }: &Poll) -> Result<Polled, Unavailable> {
        let polled = self.with(handle, |record, _| match record.state {
            _ if record.client_id != *client_id => Polled::OtherClient,
            State::Pending => Polled::Waiting,
            State::Approved(_) => Polled::Approved(record.clone().into()),
            State::Denied => Polled::Denied,
            State::Consumed(_) => Polled::Gone,
        });
        Ok(polled.unwrap_or(Polled::Gone))
    }

    async fn consume(&self, handle: &Handle, claim: &str) -> Result<bool, Unavailable> {
        let consumed = self.with(handle, |record, held| {
            let State::Approved(consent) = &record.state else { return false };
            (record.state, *held) = (State::Consumed(consent.clone()), claim.into());
            true
        });
        Ok(consumed == Some(true))
    }

    async fn release(&self, handle: &Handle, claim: &str) -> Result<(), Unavailable> {
        self.with(handle, |record, held| match &record.state {
            State::Consumed(consent) if held == claim => record.state = State::Approved(consent.clone()),
            _ => {}
        });
        Ok(())
    }
}

#[async_trait(?Send)]
impl Counters for OwnStore {
    async fn hit(&self, Hit { shard: _, key, most, window, counts }: &Hit) -> Result<Option<u64>, Unavailable> {
        let mut hits = self.hits.borrow_mut();
        if hits.iter().filter(|it| *it == key).count() >= *most as usize {
            return Ok(Some(*window));
        }
        hits.extend(counts.then(|| key.clone()));
        Ok(None)
    }
}
