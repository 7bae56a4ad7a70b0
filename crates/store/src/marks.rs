//! The table of single values that an object has to remember, each under a name.

use postern_server::Unavailable;
use serde::{Serialize, de::DeserializeOwned};

use crate::sql::{Database, params, to_json};

pub(crate) const TABLE: &str =
    "CREATE TABLE postern_marks (name TEXT NOT NULL PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID";

pub(crate) async fn read<T: DeserializeOwned>(db: &impl Database, name: &str) -> Result<Option<T>, Unavailable> {
    db.document("SELECT value FROM postern_marks WHERE name = ?", params![name]).await
}

/// The same value again writes nothing.
pub(crate) async fn write(db: &impl Database, name: &str, value: &impl Serialize) -> Result<(), Unavailable> {
    let statement = "INSERT INTO postern_marks VALUES (?, ?)
        ON CONFLICT (name) DO UPDATE SET value = excluded.value WHERE value != excluded.value";
    db.run(statement, params![name, to_json(value)]).await
}
