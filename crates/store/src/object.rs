//! One object: a database, and the calls that it answers, each in one synchronous step.

use std::cell::Cell;

use futures_util::FutureExt;
use postern_server::{Unavailable, follow_ups::FollowUp};
use postern_wire::Millis;
use serde_json::Value;

use crate::{
    Class, Row, Sql, account,
    call::{Call, Effect, Outcome},
    calls::AnyCall,
    events,
    follow_ups::{self, Settle},
    pace::Pace,
    schema,
    sql::{Database, from_json},
};

/// Each alarm is billed as a request and a write, so rows that expire one after another are swept together.
const SWEEP_SPACING: Millis = 10_000;

pub struct Object<S> {
    class: Class,
    db: Local<S>,
}

/// A reply, and what the object's host has to do about it.
#[non_exhaustive]
pub struct Answer {
    pub reply: String,
    /// [`Object::sweep`] is due by this time.
    pub sweep_at: Option<Millis>,
    /// The caller is to be kept as a listener on this topic.
    pub listens_to: Option<String>,
    /// How many that topic may have.
    #[doc(hidden)]
    pub most_listeners: usize,
    /// This topic's listeners are to be told. The empty topic is everybody's.
    pub announces: Option<String>,
}

struct Local<S> {
    sql: S,
    /// `None` until it has been read.
    version: Cell<Option<usize>>,
    pace: Pace,
}

impl<S: Sql> Database for Local<S> {
    /// An object that is never written to costs nothing, so until its first insert it has no tables and no rows.
    async fn rows(&self, statement: &str, params: &[Value]) -> Result<Vec<Row>, Unavailable> {
        if self.version.get() == Some(0) { Ok(Vec::new()) } else { self.sql.query(statement, params) }
    }

    fn pace(&self) -> &Pace {
        &self.pace
    }
}

impl<S: Sql> Object<S> {
    pub fn new(class: Class, sql: S) -> Self {
        Self { class, db: Local { sql, version: Cell::new(None), pace: Pace::default() } }
    }

    /// Answers a call that [`Remote`](crate::Remote) made.
    pub fn call(&self, json: &str, now: Millis) -> Result<Answer, Unavailable> {
        let call: AnyCall = from_json(json)?;
        self.prepare(call.effect() == Effect::Inserts)?;
        let apply = || at_once(call.apply(&self.db, now));
        let Outcome { reply, duties } =
            if call.needs_transaction() { self.transaction(|| self.recorded(apply()?, now))? } else { apply()? };
        let (listens_to, most_listeners) = duties.listens_to.unzip();
        let most_listeners = most_listeners.unwrap_or_default();
        Ok(Answer { reply, sweep_at: duties.wake_at, listens_to, most_listeners, announces: duties.announces })
    }

    /// Deletes a bounded batch of expired rows. Returns how many went, and when to sweep again.
    pub fn sweep(&self, now: Millis) -> Result<(usize, Option<Millis>), Unavailable> {
        self.prepare(false)?;
        let swept = self.transaction(|| {
            let mut swept = match self.class {
                Class::Account => at_once(account::expire(&self.db, now))?,
                Class::Directory => at_once(events::expire(&self.db, now))?,
                _ => Outcome::of(0),
            };
            swept.reply += at_once(schema::delete_expired(&self.db, self.class, now))?;
            self.recorded(swept, now)
        })?;
        let next = earlier(swept.duties.wake_at, at_once(schema::next_expiry(&self.db, self.class))?);
        Ok((swept.reply, next.map(|time| if time <= now { now } else { time.max(now + SWEEP_SPACING) })))
    }

    /// After a sweep: a batch of follow-ups for the server to see through, and when to wake for the next. Those that are
    /// not [settled](Self::settle) come again.
    #[doc(hidden)]
    pub fn due_follow_ups(&self, now: Millis) -> Result<(Vec<FollowUp>, Option<Millis>), Unavailable> {
        if !matches!(self.class, Class::Account | Class::Pending | Class::Directory) {
            return Ok((Vec::new(), None));
        }
        self.prepare(false)?;
        let due = self.transaction(|| at_once(follow_ups::take_due(&self.db, now)))?;
        Ok((due, at_once(follow_ups::next_due(&self.db))?.map(|time| time.max(now))))
    }

    #[doc(hidden)]
    pub fn settle(&self, ids: Vec<String>, now: Millis) -> Result<(), Unavailable> {
        let settle = Settle { ids };
        self.prepare(false)?;
        self.transaction(|| at_once(settle.apply(&self.db, now))).map(drop)
    }

    fn recorded<R>(&self, mut outcome: Outcome<R>, now: Millis) -> Result<Outcome<R>, Unavailable> {
        let due_at = at_once(follow_ups::record(&self.db, &outcome.duties.follow_ups, now))?;
        outcome.duties.wake_at = earlier(outcome.duties.wake_at, due_at);
        Ok(outcome)
    }

    fn prepare(&self, will_insert: bool) -> Result<(), Unavailable> {
        let mut version = match self.db.version.take() {
            Some(version) => version,
            None => at_once(schema::version(&self.db, self.class))?,
        };
        if version < schema::latest(self.class) && (version > 0 || will_insert) {
            self.transaction(|| at_once(schema::migrate(&self.db, self.class, version)))?;
            version = schema::latest(self.class);
        }
        self.db.version.set(Some(version));
        Ok(())
    }

    fn transaction<T>(&self, work: impl Fn() -> Result<T, Unavailable>) -> Result<T, Unavailable> {
        let mut outcome = None;
        self.db.sql.transaction(&mut || work().map(|value| outcome = Some(value)))?;
        outcome.ok_or_else(|| Unavailable("A transaction did not run.".into()))
    }
}

/// Runs statements on a database that never makes them wait.
fn at_once<T>(work: impl Future<Output = Result<T, Unavailable>>) -> Result<T, Unavailable> {
    work.now_or_never().unwrap_or_else(|| Err(Unavailable("A transition tried to wait.".into())))
}

fn earlier(one: Option<Millis>, other: Option<Millis>) -> Option<Millis> {
    one.into_iter().chain(other).min()
}
