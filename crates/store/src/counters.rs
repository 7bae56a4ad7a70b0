//! The table of exact counts over a sliding window.

use postern_server::{Unavailable, limits, secrets::digest};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome},
    sql::{Database, from_json, params, to_json},
    window::Window,
};

pub(crate) const TABLE: &str = "CREATE TABLE postern_counters (
    key TEXT NOT NULL PRIMARY KEY,
    expires_at BIGINT NOT NULL,
    hits TEXT NOT NULL
) WITHOUT ROWID";

pub(crate) const BY_EXPIRY: &str = "CREATE INDEX postern_counters_by_expiry ON postern_counters (expires_at)";

/// Answers with how long it is until there is room, if there is none.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Hit {
    pub(crate) hit: limits::Hit,
}

impl Call for Hit {
    type Reply = Option<Millis>;
    const IS_BRIEF: bool = true;

    fn effect(&self) -> Effect {
        if self.hit.counts { Effect::Inserts } else { Effect::Reads }
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        Ok(Outcome::of(hit(db, &self.hit, now).await?).waking_at(self.hit.counts.then_some(now + self.hit.window)))
    }
}

/// A hit that was counted leaves a mark for a minute, by which its repeats pass.
#[derive(Serialize, Deserialize)]
pub(crate) struct HitOnce {
    pub(crate) hit: limits::Hit,
    pub(crate) ticket: String,
}

impl Call for HitOnce {
    type Reply = Option<Millis>;

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let key = digest(format!("{} {}", self.hit.key, self.ticket).as_bytes());
        let mark =
            |counts| limits::Hit { shard: self.hit.shard, key: key.clone(), most: 1, window: limits::MINUTE, counts };
        if hit(db, &mark(false), now).await?.is_some() {
            return Ok(Outcome::of(None));
        }
        let wait = hit(db, &self.hit, now).await?;
        if wait.is_none() {
            hit(db, &mark(true), now).await?;
        }
        Ok(Outcome::of(wait).waking_at(now + self.hit.window.min(limits::MINUTE)))
    }
}

/// The write is guarded on the row that was read. A lost race means that another hit was counted, so the loop ends.
async fn hit(db: &impl Database, hit: &limits::Hit, now: Millis) -> Result<Option<Millis>, Unavailable> {
    let write = "INSERT INTO postern_counters (key, expires_at, hits) VALUES (?, ?, ?)
        ON CONFLICT (key) DO UPDATE SET expires_at = excluded.expires_at, hits = excluded.hits
        WHERE postern_counters.hits = ? RETURNING 1";
    for _ in 0..100 {
        let read = db.first("SELECT hits FROM postern_counters WHERE key = ?", params![hit.key]).await?;
        let (stored,): (String,) = read.unwrap_or_else(|| ("[]".into(),));
        let mut window: Window = from_json(&stored)?;
        let wait = window.hit(hit, now);
        if wait.is_some()
            || !hit.counts
            || db.changed(write, params![hit.key, window.expires_at(), to_json(&window), stored]).await?
        {
            return Ok(wait);
        }
    }
    Err(Unavailable("A limit's counter is too busy to be updated.".into()))
}
