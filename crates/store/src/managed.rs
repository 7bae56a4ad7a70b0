//! The table of the clients that admins have added. It is in one object.

use postern_server::{
    Unavailable,
    clients::managed::{Managed, State},
    follow_ups::FollowUp,
};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome},
    marks,
    sql::{Database, params, to_json},
};

/// Each isolate has a copy of them all.
pub const MOST_MANAGED: usize = 1000;

const REVISION: &str = "revision of clients";

pub(crate) const TABLE: &str = "CREATE TABLE postern_managed (
    id TEXT NOT NULL PRIMARY KEY,
    is_deleted INTEGER NOT NULL,
    body TEXT NOT NULL
) WITHOUT ROWID";

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct LoadManaged {
    pub(crate) known: u64,
}

impl Call for LoadManaged {
    type Reply = Option<(u64, Vec<Managed>)>;
    const IS_BRIEF: bool = true;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let Some(revision) = marks::read(db, REVISION).await?.filter(|own| *own > self.known) else {
            return Ok(Outcome::of(None));
        };
        let all = db.documents("SELECT body FROM postern_managed WHERE NOT is_deleted", &[]).await?;
        Ok(Outcome::of(Some((revision, all))))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct GetManaged {
    pub(crate) id: String,
}

impl Call for GetManaged {
    type Reply = Option<Managed>;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        get(db, &self.id).await.map(Outcome::of)
    }
}

/// Answers with the next, deleted ones too.
#[derive(Serialize, Deserialize)]
pub(crate) struct ScanManaged {
    pub(crate) after: String,
    pub(crate) limit: usize,
}

impl Call for ScanManaged {
    type Reply = Vec<Managed>;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement = "SELECT body FROM postern_managed WHERE id > ? ORDER BY id LIMIT ?";
        db.documents(statement, params![self.after, self.limit]).await.map(Outcome::of)
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Swapped {
    Done,
    /// What is stored is not what the caller read.
    Overtaken,
    NoRoom,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SwapManaged {
    pub(crate) before: Option<Managed>,
    pub(crate) after: Managed,
    pub(crate) reports: Vec<FollowUp>,
}

impl Call for SwapManaged {
    type Reply = Swapped;

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let (Self { before, after, reports }, is_deleted) = (self, self.after.state == State::Deleted);
        if get(db, &after.id).await? != *before {
            return Ok(Outcome::of(Swapped::Overtaken));
        }
        let past_the_last = "SELECT 1 FROM postern_managed WHERE NOT is_deleted LIMIT 1 OFFSET ?";
        if before.is_none() && !is_deleted && db.changed(past_the_last, params![MOST_MANAGED - 1]).await? {
            return Ok(Outcome::of(Swapped::NoRoom));
        }
        let statement = "INSERT OR REPLACE INTO postern_managed VALUES (?, ?, ?)";
        db.run(statement, params![after.id, u8::from(is_deleted), to_json(after)]).await?;
        let revision: u64 = marks::read(db, REVISION).await?.unwrap_or_default();
        marks::write(db, REVISION, &now.max(revision + 1)).await?;
        Ok(Outcome::of(Swapped::Done).recording(reports))
    }
}

async fn get(db: &impl Database, id: &str) -> Result<Option<Managed>, Unavailable> {
    db.document("SELECT body FROM postern_managed WHERE id = ?", params![id]).await
}
