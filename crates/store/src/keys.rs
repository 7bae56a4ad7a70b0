//! The table of the encrypted signing keys.

use postern_server::{Unavailable, tokens::keyring::StoredKeys};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome},
    sql::{Database, params, to_json},
};

pub(crate) const TABLE: &str =
    "CREATE TABLE postern_keys (only INTEGER PRIMARY KEY CHECK (only = 1), body TEXT NOT NULL)";

#[derive(Serialize, Deserialize)]
pub(crate) struct LoadKeys;

impl Call for LoadKeys {
    type Reply = StoredKeys;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        load(db).await.map(Outcome::of)
    }
}

/// Answers with what is stored afterwards.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct SwapKeys {
    pub(crate) keys: StoredKeys,
}

impl Call for SwapKeys {
    type Reply = StoredKeys;

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        if load(db).await?.revision + 1 == self.keys.revision {
            db.run("INSERT OR REPLACE INTO postern_keys VALUES (1, ?)", params![to_json(&self.keys)]).await?;
        }
        load(db).await.map(Outcome::of)
    }
}

async fn load(db: &impl Database) -> Result<StoredKeys, Unavailable> {
    Ok(db.document("SELECT body FROM postern_keys", &[]).await?.unwrap_or_default())
}
