//! The table of pending records. Each transition is one statement, guarded on the state.

use postern_server::{
    Unavailable,
    pending::{self, Handle, Polled, Record, State},
};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome, written_as_list},
    sql::{Database, from_json, params, to_json},
};

/// Ordered by expiry, so that the sweep needs no index of its own: each index row is billed as a write.
pub(crate) const TABLE: &str = "CREATE TABLE postern_pending (
    expires_at BIGINT NOT NULL,
    id TEXT NOT NULL,
    shard INTEGER NOT NULL,
    user_code TEXT,
    client_id TEXT NOT NULL,
    asked TEXT NOT NULL,
    viewer TEXT,
    state TEXT NOT NULL,
    consent TEXT,
    claim TEXT,
    PRIMARY KEY (expires_at, id)
) WITHOUT ROWID";

pub(crate) const USER_CODES: &str =
    "CREATE UNIQUE INDEX postern_user_codes ON postern_pending (user_code) WHERE user_code IS NOT NULL";

pub(crate) const POLLS_PER_CODE: usize = 4;

/// An expired record that has not been swept gives up its user code.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Put {
    pub(crate) record: Record,
}

impl Call for Put {
    type Reply = pending::Put;
    const WRITES_ONCE: bool = true;
    const IS_BRIEF: bool = true;

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement = "INSERT INTO postern_pending (expires_at, id, shard, user_code, client_id, asked, state)
            VALUES (?, ?, ?, ?, ?, ?, 'pending')
            ON CONFLICT (user_code) WHERE user_code IS NOT NULL DO UPDATE
            SET expires_at = excluded.expires_at, id = excluded.id, shard = excluded.shard, client_id = excluded.client_id,
                asked = excluded.asked, viewer = NULL, state = 'pending', consent = NULL, claim = NULL
            WHERE postern_pending.expires_at <= ? RETURNING 1";
        let Record { handle, user_code, client_id, asked, .. } = &self.record;
        let params = params![handle.expires_at, handle.id, handle.shard, user_code, client_id, to_json(asked), now];
        let put = if db.changed(statement, params).await? { pending::Put::Stored } else { pending::Put::UserCodeTaken };
        Ok(Outcome::of(put).waking_at(handle.expires_at))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Get {
    pub(crate) handle: Handle,
}

impl Call for Get {
    type Reply = Option<Record>;
    const IS_BRIEF: bool = true;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        get(db, &self.handle, now).await.map(Outcome::of)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Lookup {
    pub(crate) user_code: String,
}

impl Call for Lookup {
    type Reply = Option<Record>;
    const IS_BRIEF: bool = true;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement = "SELECT expires_at, id, shard, user_code, client_id, asked, viewer, state, consent
            FROM postern_pending WHERE user_code = ? AND expires_at > ?";
        db.first(statement, params![self.user_code, now]).await?.map(record).transpose().map(Outcome::of)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Poll {
    pub(crate) poll: pending::Poll,
}

impl Call for Poll {
    type Reply = Polled;
    const IS_BRIEF: bool = true;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let pending::Poll { handle, client_id: asking, .. } = &self.poll;
        let statement = "SELECT client_id, state FROM postern_pending WHERE expires_at = ? AND id = ?";
        let found = db.first::<(String, String)>(statement, params![handle.expires_at, handle.id]).await?;
        let Some((client_id, state)) = found.filter(|_| now < handle.expires_at) else {
            return Ok(Outcome::of(Polled::Gone));
        };
        Ok(Outcome::of(match state.as_str() {
            "consumed" => Polled::Gone,
            _ if client_id != *asking => Polled::OtherClient,
            "pending" => db.pace().admit(&self.poll, now),
            "approved" => get(db, handle, now).await?.map_or(Polled::Gone, |record| Polled::Approved(record.into())),
            _ => Polled::Denied,
        }))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Watch {
    pub(crate) handle: Handle,
}

impl Call for Watch {
    type Reply = bool;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let is_pending = get(db, &self.handle, now).await?.is_some_and(|it| it.state == State::Pending);
        Ok(Outcome::listening(is_pending, &self.handle.id, POLLS_PER_CODE))
    }
}

#[derive(Deserialize)]
pub(crate) struct Consume {
    pub(crate) handle: Handle,
    pub(crate) claim: String,
}
written_as_list!(Consume: handle, claim);

impl Call for Consume {
    type Reply = bool;
    const WRITES_ONCE: bool = true;
    const IS_BRIEF: bool = true;

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement = "UPDATE postern_pending SET state = 'consumed', claim = ?
            WHERE expires_at = ? AND id = ? AND expires_at > ? AND state = 'approved' RETURNING 1";
        db.changed(statement, params![self.claim, self.handle.expires_at, self.handle.id, now]).await.map(Outcome::of)
    }
}

#[derive(Deserialize)]
pub(crate) struct Release {
    pub(crate) handle: Handle,
    pub(crate) claim: String,
}
written_as_list!(Release: handle, claim);

impl Call for Release {
    type Reply = ();

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement = "UPDATE postern_pending SET state = 'approved', claim = NULL
            WHERE expires_at = ? AND id = ? AND state = 'consumed' AND claim = ? RETURNING 1";
        db.run(statement, params![self.handle.expires_at, self.handle.id, self.claim]).await.map(Outcome::of)
    }
}

pub(crate) async fn get(db: &impl Database, handle: &Handle, now: Millis) -> Result<Option<Record>, Unavailable> {
    let statement = "SELECT expires_at, id, shard, user_code, client_id, asked, viewer, state, consent
        FROM postern_pending WHERE expires_at = ? AND id = ? AND expires_at > ?";
    db.first(statement, params![handle.expires_at, handle.id, now]).await?.map(record).transpose()
}

type Columns = (Millis, String, u16, Option<String>, String, String, Option<String>, String, Option<String>);

fn record(
    (expires_at, id, shard, user_code, client_id, asked, viewer, state, consent): Columns,
) -> Result<Record, Unavailable> {
    let consent = || from_json(consent.as_deref().unwrap_or_default());
    let state = match state.as_str() {
        "pending" => State::Pending,
        "approved" => State::Approved(consent()?),
        "consumed" => State::Consumed(consent()?),
        _ => State::Denied,
    };
    Ok(Record {
        handle: Handle { shard, expires_at, id },
        client_id,
        user_code,
        asked: from_json(&asked)?,
        viewer,
        state,
    })
}
