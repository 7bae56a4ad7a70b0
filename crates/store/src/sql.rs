//! The database, as the tables see it.

use postern_server::Unavailable;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

use crate::pace::Pace;

/// How many rows of one table a sweep deletes.
pub(crate) const BATCH: usize = 1000;

/// Cells are null, whole numbers or text.
pub type Row = Vec<Value>;

/// A database that answers at once: a Durable Object's, or SQLite in a test.
pub trait Sql {
    /// Runs one statement with `?` placeholders.
    fn query(&self, statement: &str, params: &[Value]) -> Result<Vec<Row>, Unavailable>;

    /// Keeps all that `work` wrote, or if it fails, none.
    fn transaction(&self, work: &mut dyn FnMut() -> Result<(), Unavailable>) -> Result<(), Unavailable>;
}

/// What statements run on. It is asynchronous so that the same ones serve a database across a network; over [`Sql`]
/// nothing ever waits.
pub(crate) trait Database {
    async fn rows(&self, statement: &str, params: &[Value]) -> Result<Vec<Row>, Unavailable>;

    fn pace(&self) -> &Pace;

    /// The first row, as a tuple.
    async fn first<T: DeserializeOwned>(&self, statement: &str, params: &[Value]) -> Result<Option<T>, Unavailable> {
        let row = self.rows(statement, params).await?.into_iter().next();
        row.map(|row| serde_json::from_value(row.into()).map_err(unreadable)).transpose()
    }

    /// Each row, as a tuple.
    async fn all<T: DeserializeOwned>(&self, statement: &str, params: &[Value]) -> Result<Vec<T>, Unavailable> {
        let rows = self.rows(statement, params).await?;
        rows.into_iter().map(|row| serde_json::from_value(row.into()).map_err(unreadable)).collect()
    }

    /// The JSON in the only cell of the first row.
    async fn document<T: DeserializeOwned>(&self, statement: &str, params: &[Value]) -> Result<Option<T>, Unavailable> {
        self.first::<(String,)>(statement, params).await?.map(|(json,)| from_json(&json)).transpose()
    }

    /// The JSON in the only cell of each row.
    async fn documents<T: DeserializeOwned>(&self, statement: &str, params: &[Value]) -> Result<Vec<T>, Unavailable> {
        let rows = self.rows(statement, params).await?;
        rows.iter().map(|row| from_json(row.first().and_then(Value::as_str).unwrap_or_default())).collect()
    }

    /// Whether a statement that ends in `RETURNING 1` met a row.
    async fn changed(&self, statement: &str, params: &[Value]) -> Result<bool, Unavailable> {
        Ok(!self.rows(statement, params).await?.is_empty())
    }

    async fn run(&self, statement: &str, params: &[Value]) -> Result<(), Unavailable> {
        self.rows(statement, params).await.map(drop)
    }
}

macro_rules! params {
    ($($value:expr),*) => { &[$(serde_json::json!($value)),*] };
}
pub(crate) use params;

pub(crate) fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}

pub(crate) fn from_json<T: DeserializeOwned>(json: &str) -> Result<T, Unavailable> {
    serde_json::from_str(json).map_err(unreadable)
}

/// Serde's own message may quote the data.
fn unreadable(error: serde_json::Error) -> Unavailable {
    Unavailable(format!("Storage data is not in a form that this release knows ({:?} error).", error.classify()))
}
