//! The table that leads from an address to its account.

use postern_server::Unavailable;
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome, written_as_list},
    sql::{Database, params},
};

pub(crate) const TABLE: &str =
    "CREATE TABLE postern_directory (key TEXT NOT NULL PRIMARY KEY, subject TEXT NOT NULL) WITHOUT ROWID";

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Find {
    pub(crate) key: String,
}

impl Call for Find {
    type Reply = Option<String>;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        find(db, &self.key).await.map(Outcome::of)
    }
}

/// Answers with the subject that has the key afterwards.
#[derive(Deserialize)]
pub(crate) struct Claim {
    pub(crate) key: String,
    pub(crate) subject: String,
}
written_as_list!(Claim: key, subject);

impl Call for Claim {
    type Reply = String;

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        db.run("INSERT OR IGNORE INTO postern_directory VALUES (?, ?)", params![self.key, self.subject]).await?;
        Ok(Outcome::of(find(db, &self.key).await?.unwrap_or_else(|| self.subject.clone())))
    }
}

#[derive(Deserialize)]
pub(crate) struct Unclaim {
    pub(crate) key: String,
    pub(crate) subject: String,
}
written_as_list!(Unclaim: key, subject);

impl Call for Unclaim {
    type Reply = ();

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        db.run("DELETE FROM postern_directory WHERE key = ? AND subject = ?", params![self.key, self.subject])
            .await
            .map(Outcome::of)
    }
}

/// Answers with the next entries, each a key and its subject.
#[derive(Serialize, Deserialize)]
pub(crate) struct ScanDirectory {
    pub(crate) after: String,
    pub(crate) limit: usize,
}

impl Call for ScanDirectory {
    type Reply = Vec<(String, String)>;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement = "SELECT key, subject FROM postern_directory WHERE key > ? ORDER BY key LIMIT ?";
        db.all(statement, params![self.after, self.limit]).await.map(Outcome::of)
    }
}

async fn find(db: &impl Database, key: &str) -> Result<Option<String>, Unavailable> {
    Ok(db.first("SELECT subject FROM postern_directory WHERE key = ?", params![key]).await?.map(|(subject,)| subject))
}
