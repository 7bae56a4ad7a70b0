//! The table of exact counts over a sliding window.

use postern_server::{Unavailable, limits, secrets::digest};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome},
    sql::{Database, from_json, params, to_json},
};

pub(crate) const TABLE: &str = "CREATE TABLE postern_counters (
    key TEXT NOT NULL PRIMARY KEY,
    expires_at BIGINT NOT NULL,
    hits TEXT NOT NULL
) WITHOUT ROWID";

pub(crate) const BY_EXPIRY: &str = "CREATE INDEX postern_counters_by_expiry ON postern_counters (expires_at)";

/// For each sixtieth of the window that saw hits: when the last of them stops counting, and how many there were.
/// So a row stays small at any limit, and no window ever holds more hits than the limit. Its JSON is a stored format.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Window(Vec<(Millis, u32)>);

impl Window {
    /// Counts the hit if there is room, or says how long until there is.
    pub(crate) fn hit(&mut self, hit: &limits::Hit, now: Millis) -> Option<Millis> {
        self.0.retain(|(until, _)| now < *until);
        let mut newer = 0_u32;
        for (until, count) in self.0.iter().rev() {
            newer = newer.saturating_add(*count);
            if newer >= hit.most {
                return Some(until - now);
            }
        }
        let (until, slot) = (now + hit.window, (hit.window / 60).max(1));
        match self.0.last_mut() {
            _ if !hit.counts => {}
            Some((last, count)) if *last / slot >= until / slot => (*last, *count) = (until.max(*last), *count + 1),
            _ => self.0.push((until, 1)),
        }
        None
    }

    pub(crate) fn expires_at(&self) -> Millis {
        self.0.last().map_or(0, |(until, _)| *until)
    }
}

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

#[cfg(test)]
mod tests {
    use super::*;

    fn hit(most: u32) -> limits::Hit {
        limits::Hit { shard: 0, key: "key".into(), most, window: 60_000, counts: true }
    }

    #[test]
    fn the_window_slides() {
        let mut window = Window::default();
        assert_eq!(
            [0, 50_000, 55_000, 60_000, 61_000].map(|now| window.hit(&hit(2), now)),
            [None, None, Some(5_000), None, Some(49_000)]
        );
    }

    #[test]
    fn a_high_limit_keeps_the_row_small() {
        let mut window = Window::default();
        assert!((0..20_000).all(|n| window.hit(&hit(u32::MAX), n * 7).is_none()));
        assert!(window.0.len() <= 61);
    }
}
