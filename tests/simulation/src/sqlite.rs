//! The store's SQL trait over SQLite in memory, from which a guard can be taken out.

use std::{borrow::Cow, rc::Rc, sync::Once};

use postern_server::Unavailable;
use postern_store::{Row, Sql};
use rusqlite::{Connection, ffi, params_from_iter, types::Value as Cell};
use serde_json::Value;

use crate::Sabotage;

/// A clone is the same database, as a restarted object finds it.
#[derive(Clone)]
pub struct Sqlite(Rc<Connection>, Option<Sabotage>);

impl Sqlite {
    pub fn open(sabotage: Option<Sabotage>) -> Self {
        // To count its memory, SQLite would take one lock for all threads at each allocation.
        static CONFIGURED: Once = Once::new();
        // SAFETY: no thread calls SQLite before this has returned, as every connection is opened here.
        CONFIGURED
            .call_once(|| assert_eq!(unsafe { ffi::sqlite3_config(ffi::SQLITE_CONFIG_MEMSTATUS, 0) }, ffi::SQLITE_OK));
        let connection = Connection::open_in_memory().unwrap();
        connection.set_prepared_statement_cache_capacity(128);
        Self(connection.into(), sabotage)
    }

    pub(crate) fn rows(&self, table: &str, columns: &str) -> Vec<Row> {
        let is_there = !self.query("SELECT 1 FROM sqlite_master WHERE name = ?", &[table.into()]).unwrap().is_empty();
        if is_there { self.query(&format!("SELECT {columns} FROM {table}"), &[]).unwrap() } else { Vec::new() }
    }

    pub fn dump(&self) -> String {
        let tables = self.query("SELECT name FROM sqlite_master WHERE type = 'table'", &[]).unwrap();
        tables
            .iter()
            .map(|row| format!("{:?}", self.query(&format!("SELECT * FROM {}", row[0]), &[]).unwrap()))
            .collect()
    }
}

impl Sql for Sqlite {
    fn query(&self, statement: &str, params: &[Value]) -> Result<Vec<Row>, Unavailable> {
        let to_cell = |value: &Value| match value {
            Value::String(text) => Cell::Text(text.clone()),
            other => other.as_i64().into(),
        };
        let from_cell = |cell| match cell {
            Cell::Text(text) => text.into(),
            Cell::Integer(number) => number.into(),
            _ => Value::Null,
        };
        let statement: Cow<str> = match self.1 {
            Some(Sabotage::Sql(guard, without)) => statement.replace(guard, without).into(),
            _ => statement.into(),
        };
        let mut statement = self.0.prepare_cached(&statement).unwrap();
        let width = statement.column_count();
        let rows = statement.query_map(params_from_iter(params.iter().map(to_cell)), |row| {
            (0..width).map(|column| row.get(column).map(from_cell)).collect()
        });
        Ok(rows.and_then(Iterator::collect).unwrap())
    }

    fn transaction(&self, work: &mut dyn FnMut() -> Result<(), Unavailable>) -> Result<(), Unavailable> {
        self.query("BEGIN", &[])?;
        let outcome = work();
        self.query(if outcome.is_ok() { "COMMIT" } else { "ROLLBACK" }, &[]).and(outcome)
    }
}
