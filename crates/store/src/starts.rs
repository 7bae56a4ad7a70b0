//! Storing a request within the limit on starts. The records are the count, so it costs no row of its own.

use postern_server::{Unavailable, limits::Hit, pending};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome},
    pending::Put,
    sql::{Database, params},
};

/// Answers with how long it is until there is room, if there is none.
#[derive(Serialize, Deserialize)]
pub(crate) struct PutCounted {
    pub(crate) put: Put,
    pub(crate) hit: Hit,
}

impl Call for PutCounted {
    type Reply = Result<pending::Put, Millis>;
    const IS_BRIEF: bool = true;
    const WRITES_ONCE: bool = true;

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let (starts, Self { put, hit }) = (&db.pace().starts, self);
        if !starts.is_recalled() {
            let statement = "SELECT asked ->> 'counted_as' AS key, min(asked ->> 'at', ?) AS at FROM postern_pending
                WHERE key IS NOT NULL AND at > ? ORDER BY at";
            starts.recall(db.all(statement, params![now, now.saturating_sub(hit.window)]).await?, hit.window);
        }
        if let Some(wait) = starts.wait(hit, now) {
            return Ok(Outcome::of(Err(wait)));
        }
        let Outcome { reply, duties } = put.apply(db, now).await?;
        if reply == pending::Put::Stored {
            starts.count(hit.key.clone(), hit.window, now);
        }
        Ok(Outcome { reply: Ok(reply), duties })
    }
}
