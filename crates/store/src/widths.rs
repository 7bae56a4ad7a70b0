//! The table of how many shards user codes have lately been drawn for. It is in the first shard.

use postern_server::Unavailable;
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome},
    sql::{Database, params},
};

pub(crate) const TABLE: &str = "CREATE TABLE postern_widths (shards INTEGER PRIMARY KEY, expires_at BIGINT NOT NULL)";

/// Answers with the most that are in use.
#[derive(Serialize, Deserialize)]
pub(crate) struct NoteWidth {
    pub(crate) shards: u16,
    pub(crate) until: Millis,
}

impl Call for NoteWidth {
    type Reply = u16;

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let note = "INSERT INTO postern_widths VALUES (?, ?)
            ON CONFLICT (shards) DO UPDATE SET expires_at = max(expires_at, excluded.expires_at)";
        db.run(note, params![self.shards, self.until]).await?;
        let widest = db
            .first::<(Option<u16>,)>("SELECT max(shards) FROM postern_widths WHERE expires_at > ?", params![now])
            .await?;
        Ok(Outcome::of(widest.and_then(|(shards,)| shards).unwrap_or(self.shards)).waking_at(self.until))
    }
}
