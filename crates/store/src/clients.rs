//! The table of clients that registered themselves.

use postern_server::{
    Unavailable,
    clients::{Registered, managed::State},
    follow_ups::FollowUp,
};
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

/// A row of the table. Its JSON is a stored format, as an export has it.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Registration {
    pub expires_at: Millis,
    is_used: u8,
    /// As text. A stranger wrote it, and it may be nested as deeply as a reader of JSON will go.
    body: String,
}

impl Registration {
    pub fn client(&self) -> Result<Registered, Unavailable> {
        from_json(&self.body)
    }
}

/// Answers with the next clients, each under the hash of its id.
#[derive(Serialize, Deserialize)]
pub(crate) struct ScanClients {
    pub(crate) after: String,
    pub(crate) limit: usize,
}

impl Call for ScanClients {
    type Reply = Vec<(String, Registration)>;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement = "SELECT json_array(id, json_object('body', body, 'expires_at', expires_at, 'is_used', is_used))
            FROM postern_clients WHERE id > ? AND expires_at > ? ORDER BY id LIMIT ?";
        db.documents(statement, params![self.after, now, self.limit]).await.map(Outcome::of)
    }
}

/// Answers with whether that was a change. A deleted client stays so.
#[derive(Serialize, Deserialize)]
pub(crate) struct SetClientState {
    pub(crate) id: String,
    pub(crate) state: State,
    pub(crate) report: FollowUp,
}

impl Call for SetClientState {
    type Reply = bool;

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let found = GetClient { id: self.id.clone() }.apply(db, now).await?.reply;
        let Some((mut client, _)) = found.filter(|(it, _)| ![self.state, State::Deleted].contains(&it.state)) else {
            return Ok(Outcome::of(false));
        };
        client.state = self.state;
        // Marked as used, it is not evicted, and an import cannot bring it back.
        let statement = "UPDATE postern_clients SET body = ?, is_used = 1 WHERE id = ?";
        db.run(statement, params![to_json(&client), self.id]).await?;
        Ok(Outcome::of(true).recording([&self.report]))
    }
}

/// Answers with whether it was missing.
#[derive(Serialize, Deserialize)]
pub(crate) struct RestoreClient {
    pub(crate) id: String,
    pub(crate) registration: Registration,
}

impl Call for RestoreClient {
    type Reply = bool;

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let Registration { body, expires_at, is_used } = &self.registration;
        let statement = "INSERT OR IGNORE INTO postern_clients VALUES (?, ?, ?, ?) RETURNING 1";
        let is_added = db.changed(statement, params![self.id, expires_at, is_used, body]).await?;
        Ok(Outcome::of(is_added).waking_at(*expires_at))
    }
}
