//! The two built-in pending stores: in memory, and in the host's database.

use std::rc::Rc;

use async_trait::async_trait;
use js_sys::{Array, Date, Error};
use postern_js_ports::{
    task,
    web::{failure_of, plain},
};
use postern_server::{
    Unavailable,
    limits::Counters,
    pending::{Handle, PendingStore},
};
use postern_store::{Class, Dialect, Memory, Remote, Row, Shared, SharedSql, Transport};
use postern_wire::Millis;
use serde_json::Value;
use wasm_bindgen::prelude::*;

use crate::{convert::document, shapes::Crosses};

#[wasm_bindgen(typescript_custom_section)]
const DATABASE_PORT: &str = r#"
export interface DatabasePort {
  query(statement: string, params: (string | number | null)[]): Promise<unknown[][]>;
}
/** The result is in a list of one, since a bare number or null means something else in a step. */
export type StoreStep<T> = Step<[T]>;
"#;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "DatabasePort")]
    pub type DatabasePort;
    #[wasm_bindgen(method, catch, js_name = query)]
    fn js_query(this: &DatabasePort, statement: &str, params: JsValue) -> Result<JsValue, JsValue>;
}

#[async_trait(?Send)]
impl SharedSql for DatabasePort {
    async fn query(&self, statement: &str, params: &[Value]) -> Result<Vec<Row>, Unavailable> {
        let asked = plain(&params).and_then(|params| self.js_query(statement, params));
        let rows = task::settled(asked).await.map_err(failure_of("query"))?;
        document::read(&rows).ok_or_else(|| Unavailable("query must return a list of rows.".into()))
    }
}

enum Tables {
    Memory(Memory),
    Sql(Shared<DatabasePort>),
}

#[async_trait(?Send)]
impl Transport for Tables {
    async fn call(&self, _: Class, _: &str, call: &str) -> Result<String, Unavailable> {
        match self {
            Self::Memory(memory) => memory.call(call, Date::now() as Millis),
            Self::Sql(shared) => shared.call(call, Date::now() as Millis).await,
        }
    }
}

#[wasm_bindgen]
pub struct Store(Rc<Remote<Tables>>);

#[wasm_bindgen]
impl Store {
    #[wasm_bindgen(js_name = inMemory)]
    pub fn in_memory(capacity: usize) -> Self {
        Self(Rc::new(Remote(Tables::Memory(Memory::new(capacity)))))
    }

    #[wasm_bindgen(js_name = inPostgres)]
    pub fn in_postgres(database: DatabasePort) -> Self {
        Self(Rc::new(Remote(Tables::Sql(Shared::new(database, Dialect::Postgres)))))
    }

    #[wasm_bindgen(js_name = inSqlite)]
    pub fn in_sqlite(database: DatabasePort) -> Self {
        Self(Rc::new(Remote(Tables::Sql(Shared::new(database, Dialect::Sqlite)))))
    }

    #[wasm_bindgen(unchecked_return_type = "StoreStep<Put>")]
    pub fn put(&self, #[wasm_bindgen(unchecked_param_type = "PendingRecord")] record: JsValue) -> JsValue {
        self.start(async move |store| store.put(&given(record)?).await)
    }

    #[wasm_bindgen(unchecked_return_type = "StoreStep<PendingRecord | null>")]
    pub fn get(&self, handle: JsHandle) -> JsValue {
        self.start(async move |store| store.get(&handle.read()?).await)
    }

    #[wasm_bindgen(unchecked_return_type = "StoreStep<PendingRecord | null>")]
    pub fn lookup(&self, user_code: String) -> JsValue {
        self.start(async move |store| store.lookup(0, &user_code).await)
    }

    #[wasm_bindgen(unchecked_return_type = "StoreStep<Decided>")]
    pub fn view(&self, handle: JsHandle, subject: String, viewing: bool) -> JsValue {
        self.start(async move |store| store.view(&handle.read()?, &subject, viewing).await)
    }

    #[wasm_bindgen(unchecked_return_type = "StoreStep<Decided>")]
    pub fn approve(
        &self,
        handle: JsHandle,
        #[wasm_bindgen(unchecked_param_type = "Consent")] consent: JsValue,
    ) -> JsValue {
        self.start(async move |store| store.approve(&handle.read()?, &given(consent)?).await)
    }

    #[wasm_bindgen(unchecked_return_type = "StoreStep<Decided>")]
    pub fn deny(&self, handle: JsHandle, subject: String) -> JsValue {
        self.start(async move |store| store.deny(&handle.read()?, &subject).await)
    }

    #[wasm_bindgen(unchecked_return_type = "StoreStep<Polled>")]
    pub fn poll(&self, #[wasm_bindgen(unchecked_param_type = "Poll")] poll: JsValue) -> JsValue {
        self.start(async move |store| store.poll(&given(poll)?).await)
    }

    #[wasm_bindgen(unchecked_return_type = "StoreStep<boolean>")]
    pub fn consume(&self, handle: JsHandle, claim: String) -> JsValue {
        self.start(async move |store| store.consume(&handle.read()?, &claim).await)
    }

    #[wasm_bindgen(unchecked_return_type = "StoreStep<null>")]
    pub fn release(&self, handle: JsHandle, claim: String) -> JsValue {
        self.start(async move |store| store.release(&handle.read()?, &claim).await)
    }

    #[wasm_bindgen(unchecked_return_type = "StoreStep<number | null>")]
    pub fn hit(&self, #[wasm_bindgen(unchecked_param_type = "Hit")] hit: JsValue) -> JsValue {
        self.start(async move |store| store.hit(&given(hit)?).await)
    }

    #[wasm_bindgen(js_name = deleteExpired, unchecked_return_type = "StoreStep<number>")]
    pub fn delete_expired(&self) -> JsValue {
        self.start(async |Remote(tables)| {
            let deleted = match tables {
                Tables::Memory(memory) => memory.delete_expired(Date::now() as Millis),
                Tables::Sql(shared) => shared.delete_expired(Date::now() as Millis).await?,
            };
            Ok(deleted as u64)
        })
    }

    /// The ids of decided requests that expire from `first` to `last`. Memory has no decisions of other processes.
    #[wasm_bindgen(unchecked_return_type = "StoreStep<string[]>")]
    pub fn decided(&self, first: f64, last: f64) -> JsValue {
        self.start(async move |Remote(tables)| match tables {
            Tables::Memory(_) => Ok(Vec::new()),
            Tables::Sql(shared) => shared.decided(first as Millis..=last as Millis).await,
        })
    }

    /// The first offer that any process made. Memory is not shared, and keeps none.
    #[wasm_bindgen(js_name = sharedSecret, unchecked_return_type = "StoreStep<string>")]
    pub fn shared_secret(&self, offer: String) -> JsValue {
        self.start(async move |Remote(tables)| match tables {
            Tables::Memory(_) => Ok(offer),
            Tables::Sql(shared) => shared.secret(&offer).await,
        })
    }

    fn start<T: Crosses>(
        &self,
        work: impl AsyncFnOnce(&Remote<Tables>) -> Result<T, Unavailable> + 'static,
    ) -> JsValue {
        let store = Rc::clone(&self.0);
        task::try_start(async move {
            let result = work(&store).await.map_err(|Unavailable(cause)| Error::new(&cause))?;
            Ok(Array::of1(&result.to_js()?))
        })
    }
}

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "Handle")]
    pub type JsHandle;
}

impl JsHandle {
    fn read(self) -> Result<Handle, Unavailable> {
        given(self.into())
    }
}

fn given<T: Crosses>(argument: JsValue) -> Result<T, Unavailable> {
    T::from_js(argument).map_err(|_| Unavailable("An argument is not in a form that this release knows.".into()))
}
