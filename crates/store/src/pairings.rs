//! The table of pairings.

use postern_server::{Unavailable, pairing::Pairing, pending::Handle};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome, written_as_list},
    pending::POLLS_PER_CODE,
    sql::{Database, params, to_json},
};

pub(crate) const TABLE: &str = "CREATE TABLE postern_pairings (
    expires_at BIGINT NOT NULL,
    id TEXT NOT NULL,
    body TEXT NOT NULL,
    PRIMARY KEY (expires_at, id)
) WITHOUT ROWID";

#[derive(Deserialize)]
pub(crate) struct PutPairing {
    pub(crate) at: Handle,
    pub(crate) pairing: Pairing,
}
written_as_list!(PutPairing: at, pairing);

impl Call for PutPairing {
    type Reply = ();

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        put(db, &self.at, &self.pairing).await?;
        Ok(Outcome::of(()).waking_at(self.at.expires_at))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct GetPairing {
    pub(crate) at: Handle,
}

impl Call for GetPairing {
    type Reply = Option<Pairing>;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        get(db, &self.at).await.map(Outcome::of)
    }
}

/// Answers with the pairing if the try was right.
#[derive(Deserialize)]
pub(crate) struct TryPairing {
    pub(crate) at: Handle,
    pub(crate) hash: String,
    pub(crate) claim: String,
}
written_as_list!(TryPairing: at, hash, claim);

impl Call for TryPairing {
    type Reply = Option<Pairing>;

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let Some(mut pairing) = get(db, &self.at).await?.filter(|pairing| pairing.is_open(now)) else {
            return Ok(Outcome::of(None));
        };
        let is_right = pairing.attempt(&self.hash, &self.claim, now);
        put(db, &self.at, &pairing).await?;
        Ok(Outcome::of(is_right.then_some(pairing)).announcing(self.at.id.as_str()))
    }
}

#[derive(Deserialize)]
pub(crate) struct ReleasePairing {
    pub(crate) at: Handle,
    pub(crate) claim: String,
}
written_as_list!(ReleasePairing: at, claim);

impl Call for ReleasePairing {
    type Reply = ();

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        if let Some(mut pairing) = get(db, &self.at).await? {
            pairing.release(&self.claim);
            put(db, &self.at, &pairing).await?;
        }
        Ok(Outcome::of(()))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct WatchPairing {
    pub(crate) at: Handle,
}

impl Call for WatchPairing {
    type Reply = bool;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let is_open = get(db, &self.at).await?.is_some_and(|it| it.is_open(now));
        Ok(Outcome::listening(is_open, &self.at.id, POLLS_PER_CODE))
    }
}

async fn put(db: &impl Database, at: &Handle, pairing: &Pairing) -> Result<(), Unavailable> {
    db.run("INSERT OR REPLACE INTO postern_pairings VALUES (?, ?, ?)", params![at.expires_at, at.id, to_json(pairing)])
        .await
}

async fn get(db: &impl Database, at: &Handle) -> Result<Option<Pairing>, Unavailable> {
    db.document("SELECT body FROM postern_pairings WHERE expires_at = ? AND id = ?", params![at.expires_at, at.id])
        .await
}
