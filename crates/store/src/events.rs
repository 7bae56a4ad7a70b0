//! The tables of the audit log, in one object: events, how many of each type each day had, and what has been failing.

use postern_server::{Unavailable, audit::Kind, journal::Kept, limits::HOUR};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{
    call::{Call, Effect, Outcome},
    marks,
    sql::{BATCH, Database, params, to_json},
};

pub const DAY: Millis = 24 * HOUR;

/// Each index would be another row to pay for, so only the one that `/account` needs is there.
pub(crate) const TABLE: &str = "CREATE TABLE postern_events (
    at BIGINT NOT NULL,
    id TEXT NOT NULL,
    account TEXT,
    client TEXT,
    type TEXT NOT NULL,
    body TEXT NOT NULL,
    PRIMARY KEY (at, id)
) WITHOUT ROWID";
pub(crate) const BY_ACCOUNT: &str = "CREATE INDEX postern_events_by_account ON postern_events (account, at, id)";

/// `day` is the time at which it begins in UTC.
pub(crate) const COUNTS: &str = "CREATE TABLE postern_event_counts (
    day BIGINT NOT NULL,
    type TEXT NOT NULL,
    count BIGINT NOT NULL,
    PRIMARY KEY (day, type)
) WITHOUT ROWID";

pub(crate) const TROUBLES: &str = "CREATE TABLE postern_troubles (
    part TEXT NOT NULL PRIMARY KEY,
    cause TEXT NOT NULL,
    count BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
) WITHOUT ROWID";

/// `EVENTS.keep`, as of the last event.
const KEEP: &str = "events are kept for";

#[derive(Clone, Serialize, Deserialize)]
pub struct Count {
    pub day: Millis,
    #[serde(rename = "type")]
    pub kind: Kind,
    pub count: u64,
}

/// A hook, or mail, that has failed within the last day.
#[derive(Clone, Serialize, Deserialize)]
pub struct Trouble {
    pub part: String,
    /// The last one's.
    pub cause: String,
    pub count: u64,
    pub at: Millis,
}

/// An event that is stored is counted too, and once however often it comes.
#[derive(Default, Serialize, Deserialize)]
pub struct AppendEvents {
    pub events: Vec<Kept>,
    pub counts: Vec<Count>,
    pub troubles: Vec<Trouble>,
    pub keep: Millis,
}

impl Call for AppendEvents {
    type Reply = ();

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let mut counts = self.counts.clone();
        for event @ Kept { at, id, account_id, client_id, kind, .. } in &self.events {
            let statement = "INSERT OR IGNORE INTO postern_events VALUES (?, ?, ?, ?, ?, ?) RETURNING 1";
            if db.changed(statement, params![at, id, account_id, client_id, kind, to_json(event)]).await? {
                counts.push(Count { day: at - at % DAY, kind: *kind, count: 1 });
            }
        }
        for Count { day, kind, count } in &counts {
            let statement = "INSERT INTO postern_event_counts VALUES (?, ?, ?)
                ON CONFLICT (day, type) DO UPDATE SET count = count + excluded.count";
            db.run(statement, params![day, kind, count]).await?;
        }
        for Trouble { part, cause, count, at } in &self.troubles {
            let statement = "INSERT INTO postern_troubles VALUES (?, ?, ?, ?) ON CONFLICT (part) DO UPDATE
                SET cause = excluded.cause, count = count + excluded.count, expires_at = excluded.expires_at";
            db.run(statement, params![part, cause, count, at + DAY]).await?;
        }
        if self.keep > 0 {
            marks::write(db, KEEP, &self.keep).await?;
        }
        Ok(Outcome::of(()).waking_at(now + HOUR))
    }
}

/// Answers with those that match, newest first.
#[derive(Default, Serialize, Deserialize)]
pub struct FindEvents {
    pub account: Option<String>,
    pub client: Option<String>,
    pub kind: Option<Kind>,
    pub since: Millis,
    /// A time and an id.
    pub before: Option<(Millis, String)>,
    pub limit: usize,
}

impl Call for FindEvents {
    type Reply = Vec<Kept>;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let (mut conditions, mut params) = (String::new(), vec![json!(self.since)]);
        let filters = [("account", json!(self.account)), ("client", json!(self.client)), ("type", json!(self.kind))];
        for (column, value) in filters.into_iter().filter(|(_, value)| !value.is_null()) {
            conditions += &format!(" AND {column} = ?");
            params.push(value);
        }
        if let Some((at, id)) = &self.before {
            conditions += " AND (at, id) < (?, ?)";
            params.extend([json!(at), json!(id)]);
        }
        params.push(json!(self.limit));
        let statement =
            format!("SELECT body FROM postern_events WHERE at >= ?{conditions} ORDER BY at DESC, id DESC LIMIT ?");
        db.documents(&statement, &params).await.map(Outcome::of)
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SumUpEvents {
    pub(crate) since: Millis,
}

impl Call for SumUpEvents {
    type Reply = (Vec<Count>, Vec<Trouble>);

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let counts = "SELECT day, type, count FROM postern_event_counts WHERE day >= ?";
        let troubles = "SELECT part, cause, count, expires_at - ? FROM postern_troubles WHERE expires_at > ?";
        Ok(Outcome::of((db.all(counts, params![self.since]).await?, db.all(troubles, params![DAY, now]).await?)))
    }
}

/// Deletes a batch of what is past its time, and answers with how many events went. Alarms are billed, so while there
/// is no backlog it waits for an hour's worth.
pub(crate) async fn expire(db: &impl Database, now: Millis) -> Result<Outcome<usize>, Unavailable> {
    let Some(keep) = marks::read::<Millis>(db, KEEP).await? else { return Ok(Outcome::of(0)) };
    let statement = "DELETE FROM postern_events
        WHERE (at, id) IN (SELECT at, id FROM postern_events WHERE at <= ? LIMIT ?) RETURNING 1";
    let gone = db.rows(statement, params![now.saturating_sub(keep), BATCH]).await?.len();
    db.run("DELETE FROM postern_event_counts WHERE day <= ?", params![now.saturating_sub(keep + DAY)]).await?;
    let oldest =
        "SELECT coalesce((SELECT min(at) FROM postern_events), (SELECT min(day) + ? FROM postern_event_counts))";
    let oldest = db.first::<(Option<Millis>,)>(oldest, params![DAY]).await?.and_then(|(at,)| at);
    Ok(Outcome::of(gone).waking_at(oldest.map(|at| if gone == BATCH { now } else { (at + keep).max(now + HOUR) })))
}
