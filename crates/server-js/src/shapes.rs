//! The pending store's types as JavaScript sees them.
//!
//! Each is serde's `remote` twin of a type in `postern-server`. It does not compile once their fields differ, and the
//! TypeScript type is generated from it.

use postern_server::{limits, pending};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};
use serde_wasm_bindgen::{Deserializer, Serializer};
use tsify::Tsify;
use wasm_bindgen::prelude::*;

use crate::convert::document;

pub(crate) trait Crosses: Sized {
    fn to_js(&self) -> Result<JsValue, JsValue>;
    fn from_js(value: JsValue) -> Result<Self, JsValue>;
}

macro_rules! crosses {
    ($($real:ty => $shape:ty),* $(,)?) => {$(
        impl Crosses for $real {
            fn to_js(&self) -> Result<JsValue, JsValue> {
                Ok(<$shape>::serialize(self, &Serializer::json_compatible())?)
            }

            fn from_js(value: JsValue) -> Result<Self, JsValue> {
                Ok(<$shape>::deserialize(Deserializer::from(value))?)
            }
        }
    )*};
}

crosses! {
    pending::Handle => Handle,
    pending::Record => PendingRecord,
    pending::Poll => Poll,
    pending::Polled => Polled,
    pending::Put => Put,
    pending::Decided => Decided,
    limits::Hit => Hit,
    bool => bool,
    Millis => Millis,
    String => String,
    Vec<String> => Vec<String>,
}

impl<T: Crosses> Crosses for Option<T> {
    fn to_js(&self) -> Result<JsValue, JsValue> {
        self.as_ref().map_or(Ok(JsValue::NULL), T::to_js)
    }

    fn from_js(value: JsValue) -> Result<Self, JsValue> {
        if value.is_null_or_undefined() { Ok(None) } else { T::from_js(value).map(Some) }
    }
}

/// Whatever JavaScript gives will do.
impl Crosses for () {
    fn to_js(&self) -> Result<JsValue, JsValue> {
        Ok(JsValue::NULL)
    }

    fn from_js(_: JsValue) -> Result<Self, JsValue> {
        Ok(())
    }
}

/// It holds the host's claims, and a store keeps it whole.
impl Crosses for pending::Consent {
    fn to_js(&self) -> Result<JsValue, JsValue> {
        Ok(document::serialize(self, &Serializer::new())?)
    }

    fn from_js(value: JsValue) -> Result<Self, JsValue> {
        Ok(document::deserialize(Deserializer::from(value))?)
    }
}

#[wasm_bindgen(typescript_custom_section)]
const CONSENT: &str = "export interface Consent { subject: string; scope: string; claims: Record<string, unknown> }";

#[derive(Serialize, Deserialize, Tsify)]
#[serde(remote = "pending::Handle")]
struct Handle {
    shard: u16,
    #[tsify(type = "number")]
    expires_at: Millis,
    id: String,
}

#[derive(Serialize, Deserialize, Tsify)]
#[serde(remote = "pending::Record")]
struct PendingRecord {
    #[serde(with = "Handle")]
    handle: pending::Handle,
    client_id: String,
    #[tsify(type = "string | null")]
    user_code: Option<String>,
    #[serde(with = "document")]
    #[tsify(type = "object")]
    asked: pending::Asked,
    #[tsify(type = "string | null")]
    viewer: Option<String>,
    #[serde(with = "State")]
    state: pending::State,
}

#[derive(Serialize, Deserialize, Tsify)]
#[serde(remote = "pending::State", rename_all = "snake_case")]
enum State {
    Pending,
    Approved(#[serde(with = "document")] pending::Consent),
    Denied,
    Consumed(#[serde(with = "document")] pending::Consent),
}

#[derive(Serialize, Deserialize, Tsify)]
#[serde(remote = "pending::Poll")]
struct Poll {
    #[serde(with = "Handle")]
    handle: pending::Handle,
    client_id: String,
    #[tsify(type = "number")]
    spacing: Millis,
}

#[derive(Serialize, Deserialize, Tsify)]
#[serde(remote = "pending::Polled", rename_all = "snake_case")]
enum Polled {
    Waiting,
    TooSoon,
    Approved(
        #[serde(with = "document")]
        #[tsify(type = "PendingRecord")]
        Box<pending::Record>,
    ),
    Denied,
    OtherClient,
    Gone,
}

#[derive(Serialize, Deserialize, Tsify)]
#[serde(remote = "pending::Put", rename_all = "snake_case")]
enum Put {
    Stored,
    UserCodeTaken,
}

#[derive(Serialize, Deserialize, Tsify)]
#[serde(remote = "pending::Decided", rename_all = "snake_case")]
#[allow(clippy::enum_variant_names, reason = "the names are those of its twin")]
enum Decided {
    Done,
    NotFound,
    AlreadyDecided,
    Expired,
    OtherViewer,
}

#[derive(Serialize, Deserialize, Tsify)]
#[serde(remote = "limits::Hit")]
struct Hit {
    shard: u16,
    key: String,
    most: u32,
    #[tsify(type = "number")]
    window: Millis,
    counts: bool,
}
