//! Each class's tables, and the migrations that make them.
//!
//! A database's version is the number of its class's migrations that have run. A released migration never changes.

use postern_server::Unavailable;
use postern_wire::Millis;

use crate::{
    Class, challenges, codes, counters, directory, events, follow_ups, grants, keys, managed, marks, pairings,
    passkeys, pending, profile, roster, sessions,
    sql::{BATCH, Database, params},
    widths,
};

/// A table whose rows go once their `expires_at` has passed.
pub(crate) struct Expiring {
    table: &'static str,
    key: &'static str,
}

impl Expiring {
    pub(crate) const PENDING: Self = Self { table: "postern_pending", key: "expires_at, id" };
    pub(crate) const COUNTERS: Self = Self { table: "postern_counters", key: "key" };

    /// The expiry is checked twice, as in a shared database a row may be renewed between the two steps.
    pub(crate) async fn delete_batch(&self, db: &impl Database, now: Millis) -> Result<usize, Unavailable> {
        let Self { table, key } = self;
        let batch = format!("SELECT {key} FROM {table} WHERE expires_at <= ? LIMIT {BATCH}");
        let statement = format!("DELETE FROM {table} WHERE ({key}) IN ({batch}) AND expires_at <= ? RETURNING 1");
        Ok(db.rows(&statement, params![now, now]).await?.len())
    }
}

fn migrations(class: Class) -> &'static [&'static [&'static str]] {
    match class {
        Class::Pending => &[
            &[pending::TABLE, pending::USER_CODES, challenges::TABLE, pairings::TABLE],
            &[codes::TABLE, codes::BY_EXPIRY, widths::TABLE, follow_ups::TABLE],
        ],
        Class::Account => &[&[grants::TABLE, profile::TABLE, sessions::TABLE], &[follow_ups::TABLE, passkeys::TABLE]],
        Class::Directory => &[
            &[directory::TABLE],
            &[crate::clients::TABLE],
            &[
                follow_ups::TABLE,
                marks::TABLE,
                managed::TABLE,
                roster::TABLE,
                roster::BY_MAILBOX,
                roster::BY_DOMAIN,
                roster::BY_EXPIRY,
                events::TABLE,
                events::BY_ACCOUNT,
                events::COUNTS,
                events::TROUBLES,
            ],
        ],
        Class::Limits => &[&[counters::TABLE], &[counters::BY_EXPIRY]],
        Class::Keys => &[&[keys::TABLE]],
    }
}

fn expiring(class: Class) -> &'static [Expiring] {
    match class {
        Class::Pending => &[
            Expiring::PENDING,
            Expiring { table: "postern_pairings", key: "expires_at, id" },
            Expiring { table: "postern_challenges", key: "expires_at, id" },
            Expiring { table: "postern_codes", key: "id" },
            Expiring { table: "postern_widths", key: "shards" },
        ],
        Class::Account => {
            &[Expiring { table: "postern_grants", key: "id" }, Expiring { table: "postern_sessions", key: "id" }]
        }
        Class::Limits => &[Expiring::COUNTERS],
        Class::Directory => &[
            Expiring { table: "postern_clients", key: "id" },
            Expiring { table: "postern_roster", key: "subject" },
            Expiring { table: "postern_troubles", key: "part" },
        ],
        Class::Keys => &[],
    }
}

pub(crate) fn latest(class: Class) -> usize {
    migrations(class).len()
}

/// 0 for a database that was never written to. It refuses one from a later release, which it might damage.
pub(crate) async fn version(db: &impl Database, class: Class) -> Result<usize, Unavailable> {
    if db.rows("SELECT 1 FROM sqlite_master WHERE name = 'postern_schema'", &[]).await?.is_empty() {
        return Ok(0);
    }
    let (version,) = db.first("SELECT version FROM postern_schema", &[]).await?.unwrap_or((0,));
    if version > latest(class) {
        let known = latest(class);
        return Err(Unavailable(format!(
            "{class:?} has schema {version}, and this release knows {known}. Deploy the newer release."
        )));
    }
    Ok(version)
}

pub(crate) async fn migrate(db: &impl Database, class: Class, from: usize) -> Result<(), Unavailable> {
    if from == 0 {
        db.run("CREATE TABLE postern_schema (version INTEGER NOT NULL)", &[]).await?;
        db.run("INSERT INTO postern_schema VALUES (0)", &[]).await?;
    }
    for statement in migrations(class).iter().skip(from).copied().flatten() {
        db.run(statement, &[]).await?;
    }
    db.run("UPDATE postern_schema SET version = ?", params![latest(class)]).await
}

/// Deletes one batch of expired rows from each table, and says how many went.
pub(crate) async fn delete_expired(db: &impl Database, class: Class, now: Millis) -> Result<usize, Unavailable> {
    let mut count = 0;
    for table in expiring(class) {
        count += table.delete_batch(db, now).await?;
    }
    Ok(count)
}

pub(crate) async fn next_expiry(db: &impl Database, class: Class) -> Result<Option<Millis>, Unavailable> {
    let mut times = Vec::new();
    for Expiring { table, .. } in expiring(class) {
        let earliest = db.first::<(Option<Millis>,)>(&format!("SELECT min(expires_at) FROM {table}"), &[]).await?;
        times.extend(earliest.and_then(|(time,)| time));
    }
    Ok(times.into_iter().min())
}
