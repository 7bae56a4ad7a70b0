//! Pending records and counts in a database that several processes share. It runs the objects' own statements, each
//! of which is guarded, so it needs no transaction.

use std::{cell::Cell, ops::RangeInclusive};

use async_trait::async_trait;
use postern_server::Unavailable;
use postern_wire::Millis;
use serde_json::Value;

use crate::{
    Row,
    calls::AnyCall,
    counters,
    pace::Pace,
    pending,
    schema::Expiring,
    sql::{Database, from_json, params},
};

const VERSION: &str = "1";
const FACTS: &str = "CREATE TABLE postern_facts (name TEXT NOT NULL PRIMARY KEY, value TEXT NOT NULL)";

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Postgres,
    Sqlite,
}

#[async_trait(?Send)]
pub trait SharedSql {
    async fn query(&self, statement: &str, params: &[Value]) -> Result<Vec<Row>, Unavailable>;
}

pub struct Shared<S> {
    sql: S,
    dialect: Dialect,
    is_ready: Cell<bool>,
    pace: Pace,
}

impl<S: SharedSql> Database for Shared<S> {
    async fn rows(&self, statement: &str, params: &[Value]) -> Result<Vec<Row>, Unavailable> {
        if self.dialect == Dialect::Sqlite {
            return self.sql.query(statement, params).await;
        }
        let parts = statement.trim_end_matches(" WITHOUT ROWID").split('?').enumerate();
        let numbered: String =
            parts.map(|(n, part)| if n == 0 { part.into() } else { format!("${n}{part}") }).collect();
        self.sql.query(&numbered, params).await
    }

    fn pace(&self) -> &Pace {
        &self.pace
    }
}

impl<S: SharedSql> Shared<S> {
    pub fn new(sql: S, dialect: Dialect) -> Self {
        Self { sql, dialect, is_ready: Cell::new(false), pace: Pace::default() }
    }

    /// Answers a call that [`Remote`](crate::Remote) made.
    pub async fn call(&self, json: &str, now: Millis) -> Result<String, Unavailable> {
        self.prepare().await?;
        Ok(from_json::<AnyCall>(json)?.apply(self, now).await?.reply)
    }

    /// Deletes a bounded batch, and says how many records went.
    pub async fn delete_expired(&self, now: Millis) -> Result<usize, Unavailable> {
        self.prepare().await?;
        Expiring::COUNTERS.delete_batch(self, now).await?;
        Expiring::PENDING.delete_batch(self, now).await
    }

    /// The ids of the devices' requests that expire within `expiries`, and are decided but not redeemed. They are few,
    /// so one statement serves all of a process's held polls, however many there are.
    #[doc(hidden)]
    pub async fn decided(&self, expiries: RangeInclusive<Millis>) -> Result<Vec<String>, Unavailable> {
        self.prepare().await?;
        let statement = "SELECT id FROM postern_pending
            WHERE expires_at BETWEEN ? AND ? AND state IN ('approved', 'denied') AND user_code IS NOT NULL";
        let rows = self.rows(statement, params![expiries.start(), expiries.end()]).await?;
        Ok(rows.iter().filter_map(|row| Some(row.first()?.as_str()?.into())).collect())
    }

    /// The secret that all processes use when the host gives none: the first `offer` that any of them made.
    pub async fn secret(&self, offer: &str) -> Result<String, Unavailable> {
        self.prepare().await?;
        self.fact("secret", offer).await
    }

    async fn fact(&self, name: &str, offer: &str) -> Result<String, Unavailable> {
        let statement = "INSERT INTO postern_facts VALUES (?, ?)
            ON CONFLICT (name) DO UPDATE SET value = postern_facts.value RETURNING value";
        let row: Option<(String,)> = self.first(statement, params![name, offer]).await?;
        row.map(|(value,)| value).ok_or_else(|| Unavailable("query must return the rows of a statement.".into()))
    }

    async fn prepare(&self) -> Result<(), Unavailable> {
        if self.is_ready.get() {
            return Ok(());
        }
        self.create(FACTS).await?;
        let version = self.fact("version", VERSION).await?;
        if version != VERSION {
            return Err(Unavailable(format!("The tables have version {version}, and this release knows {VERSION}.")));
        }
        for statement in [pending::TABLE, pending::USER_CODES, counters::TABLE, counters::BY_EXPIRY] {
            self.create(statement).await?;
        }
        self.is_ready.set(true);
        Ok(())
    }

    /// In PostgreSQL, the loser of a race to create a table fails even with `IF NOT EXISTS`.
    async fn create(&self, statement: &str) -> Result<(), Unavailable> {
        let statement = statement.replacen(" postern_", " IF NOT EXISTS postern_", 1);
        if self.run(&statement, &[]).await.is_ok() { Ok(()) } else { self.run(&statement, &[]).await }
    }
}
