//! An object's SQLite, behind the store's [`Sql`].

use postern_js_ports::web::failure_of;
use postern_server::Unavailable;
use postern_store::{Row, Sql};
use serde_json::Value;
use wasm_bindgen::{intern, prelude::*};
use worker::{SqlStorage, SqlStorageValue, Storage};

#[wasm_bindgen]
extern "C" {
    /// The part of an object's storage that the `worker` crate lacks.
    type Transactions;
    /// Rolls back if `work` throws.
    #[wasm_bindgen(method, catch, js_name = transactionSync)]
    fn transaction_sync(this: &Transactions, work: &mut dyn FnMut() -> Result<(), JsValue>) -> Result<(), JsValue>;
}

pub(super) struct Sqlite {
    storage: Storage,
    sql: SqlStorage,
}

impl Sqlite {
    pub(super) fn new(storage: Storage) -> Self {
        Self { sql: storage.sql(), storage }
    }
}

impl Sql for Sqlite {
    fn query(&self, statement: &str, params: &[Value]) -> Result<Vec<Row>, Unavailable> {
        let rows = || -> worker::Result<Vec<Row>> {
            let cursor = self.sql.exec_raw(intern(statement), params.iter().map(parameter).collect::<Vec<_>>())?;
            // `raw` alone gives an error back: the cursor's other ways of reading throw through WASM.
            cursor.raw().map(|row| row?.into_iter().map(cell).collect()).collect()
        };
        rows().map_err(|error| Unavailable::because("SQLite", error))
    }

    fn transaction(&self, work: &mut dyn FnMut() -> Result<(), Unavailable>) -> Result<(), Unavailable> {
        let mut outcome = Ok(());
        let committed = self.storage.as_raw().unchecked_ref::<Transactions>().transaction_sync(&mut || {
            outcome = work();
            if outcome.is_ok() { Ok(()) } else { Err(js_sys::Error::new("rolled back").into()) }
        });
        outcome.and(committed.map_err(failure_of("SQLite")))
    }
}

fn parameter(value: &Value) -> JsValue {
    match value {
        Value::Null => JsValue::NULL,
        Value::Bool(flag) => (*flag).into(),
        Value::Number(number) => number.as_f64().into(),
        Value::String(text) => text.into(),
        Value::Array(_) | Value::Object(_) => value.to_string().into(),
    }
}

fn cell(value: SqlStorageValue) -> worker::Result<Value> {
    Ok(match value {
        SqlStorageValue::Null => Value::Null,
        SqlStorageValue::Boolean(flag) => flag.into(),
        SqlStorageValue::Integer(number) => number.into(),
        SqlStorageValue::Float(number) => number.into(),
        SqlStorageValue::String(text) => text.into(),
        SqlStorageValue::Blob(_) => return Err("a cell holds bytes, which no table of ours does".into()),
    })
}
