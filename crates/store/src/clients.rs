//! The table of clients that registered themselves.

use postern_server::{Unavailable, clients::Registered};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome, written_as_list},
    sql::{Database, from_json, params, to_json},
};

/// In each of the directory's 64 objects.
const MOST: usize = 2000;

pub(crate) const TABLE: &str = "CREATE TABLE postern_clients (
    id TEXT NOT NULL PRIMARY KEY,
    expires_at BIGINT NOT NULL,
    is_used INTEGER NOT NULL,
    body TEXT NOT NULL
)";

/// Answers with whether there was room.
#[derive(Deserialize)]
pub(crate) struct PutClient {
    pub(crate) id: String,
    pub(crate) client: Registered,
    pub(crate) expires_at: Millis,
}
written_as_list!(PutClient: id, client, expires_at);

impl Call for PutClient {
    type Reply = bool;

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let evict = "DELETE FROM postern_clients
            WHERE id = (SELECT id FROM postern_clients WHERE is_used = 0 ORDER BY expires_at LIMIT 1) RETURNING 1";
        let (count,): (usize,) = db.first("SELECT count(*) FROM postern_clients", &[]).await?.unwrap_or_default();
        if count >= MOST && !db.changed(evict, &[]).await? {
            return Ok(Outcome::of(false));
        }
        db.run(
            "INSERT INTO postern_clients VALUES (?, ?, 0, ?)",
            params![self.id, self.expires_at, to_json(&self.client)],
        )
        .await?;
        Ok(Outcome::of(true).waking_at(self.expires_at))
    }
}

/// Answers with the client and when it expires.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct GetClient {
    pub(crate) id: String,
}

impl Call for GetClient {
    type Reply = Option<(Registered, Millis)>;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement = "SELECT body, expires_at FROM postern_clients WHERE id = ? AND expires_at > ?";
        let found = db.first::<(String, Millis)>(statement, params![self.id, now]).await?;
        found.map(|(body, expires_at)| Ok((from_json(&body)?, expires_at))).transpose().map(Outcome::of)
    }
}

#[derive(Deserialize)]
pub(crate) struct KeepClient {
    pub(crate) id: String,
    pub(crate) expires_at: Millis,
}
written_as_list!(KeepClient: id, expires_at);

impl Call for KeepClient {
    type Reply = ();

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement = "UPDATE postern_clients SET expires_at = ?, is_used = 1 WHERE id = ?";
        db.run(statement, params![self.expires_at, self.id]).await.map(Outcome::of)
    }
}
