//! The table of follow-ups that are not known to be done.

use postern_server::{Unavailable, follow_ups::FollowUp, limits::HOUR};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome},
    sql::{Database, params, to_json},
};

/// It has no index: a row is there for a moment, unless something is down.
pub(crate) const TABLE: &str = "CREATE TABLE postern_follow_ups (
    id TEXT NOT NULL PRIMARY KEY,
    due_at BIGINT NOT NULL,
    tries INTEGER NOT NULL,
    body TEXT NOT NULL
) WITHOUT ROWID";

/// The request that recorded one has this long to settle it. Each later pause is twice the last, up to an hour.
const FIRST_PAUSE: Millis = 10_000;
/// How many one alarm tries.
const BATCH: usize = 20;

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Settle {
    pub(crate) ids: Vec<String>,
}

impl Call for Settle {
    type Reply = ();

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        for id in &self.ids {
            db.run("DELETE FROM postern_follow_ups WHERE id = ?", params![id]).await?;
        }
        Ok(Outcome::of(()))
    }
}

/// For what changes no table, such as an export.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct RecordFollowUp {
    pub(crate) follow_up: FollowUp,
}

impl Call for RecordFollowUp {
    type Reply = ();

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, _: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        Ok(Outcome::of(()).recording([&self.follow_up]))
    }
}

/// Gives when the alarm has to look at them.
pub(crate) async fn record(db: &impl Database, all: &[FollowUp], now: Millis) -> Result<Option<Millis>, Unavailable> {
    for follow_up in all {
        let params = params![follow_up.id, now + FIRST_PAUSE, to_json(follow_up)];
        db.run("INSERT OR REPLACE INTO postern_follow_ups VALUES (?, ?, 0, ?)", params).await?;
    }
    Ok((!all.is_empty()).then_some(now + FIRST_PAUSE))
}

/// Those that are due, each put off before it is tried, so that a try which is cut off is made again.
pub(crate) async fn take_due(db: &impl Database, now: Millis) -> Result<Vec<FollowUp>, Unavailable> {
    let take = "UPDATE postern_follow_ups SET tries = tries + 1, due_at = ? + min(? << min(tries + 1, 16), ?)
        WHERE id IN (SELECT id FROM postern_follow_ups WHERE due_at <= ? ORDER BY due_at LIMIT ?) RETURNING body";
    db.documents(take, params![now, FIRST_PAUSE, HOUR, now, BATCH]).await
}

pub(crate) async fn next_due(db: &impl Database) -> Result<Option<Millis>, Unavailable> {
    Ok(db.first::<(Option<Millis>,)>("SELECT min(due_at) FROM postern_follow_ups", &[]).await?.and_then(|(time,)| time))
}
