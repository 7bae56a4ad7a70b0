//! Finding a pending record and consuming it, in one call.

use postern_server::{
    Unavailable,
    pending::{Bid, Polled, Record},
};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome},
    pending::{Consume, Get, POLLS_PER_CODE, Poll},
    sql::Database,
};

/// Answers with the record as it was, and whether it has been consumed.
#[derive(Serialize, Deserialize)]
pub(crate) struct GetBidding {
    pub(crate) get: Get,
    pub(crate) consume: Bid,
}

impl Call for GetBidding {
    type Reply = (Option<Record>, bool);
    const IS_BRIEF: bool = true;
    const WRITES_ONCE: bool = true;

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let Some(record) = self.get.apply(db, now).await?.reply else { return Ok(Outcome::of((None, false))) };
        let is_won = consume(db, &record, &self.consume, now).await?;
        Ok(Outcome::of((Some(record), is_won)))
    }
}

/// A caller who finds the record waiting may stay as its listener.
#[derive(Serialize, Deserialize)]
pub(crate) struct PollBidding {
    pub(crate) poll: Poll,
    pub(crate) consume: Bid,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Found {
    Won(Box<Record>),
    /// The usual reply, as one word.
    Waiting,
    Other(Polled),
}

impl Call for PollBidding {
    type Reply = Found;
    const IS_BRIEF: bool = true;
    const WRITES_ONCE: bool = true;

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let (poll, pace) = (&self.poll.poll, db.pace());
        let polled =
            if pace.is_waiting(poll, now) { pace.admit(poll, now) } else { self.poll.apply(db, now).await?.reply };
        Ok(match polled {
            Polled::Waiting => Outcome {
                reply: Found::Waiting,
                duties: Outcome::listening(true, &poll.handle.id, POLLS_PER_CODE).duties,
            },
            Polled::Approved(record) if consume(db, &record, &self.consume, now).await? => {
                Outcome::of(Found::Won(record))
            }
            other => Outcome::of(Found::Other(other)),
        })
    }
}

async fn consume(db: &impl Database, record: &Record, bid: &Bid, now: Millis) -> Result<bool, Unavailable> {
    let consume = Consume { handle: record.handle.clone(), claim: bid.claim.clone() };
    Ok(bid.wins(record) && consume.apply(db, now).await?.reply)
}
