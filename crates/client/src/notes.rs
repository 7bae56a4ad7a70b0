//! What a store keeps beside its record, because it outlasts a sign-in or comes before one. It is a stored format.

use serde_json::{Map, Value};

use crate::{failure::Failure, fields::Fields, ports::Ports};

const VERSION: u64 = 1;

/// `registrations` is a list of what was learnt on registering, and `pending` a device sign-in that waits.
pub(crate) struct Notes(Map<String, Value>);

impl Notes {
    pub(crate) async fn load(ports: &impl Ports) -> Result<Self, Failure> {
        let json = ports.load_notes().await?;
        Ok(Self(match (json.number("version"), json) {
            (Some(VERSION), Value::Object(fields)) => fields,
            _ => Map::new(),
        }))
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name).filter(|value| !value.is_null())
    }

    /// The caller has held the store's lock since it loaded these.
    pub(crate) async fn save_with(mut self, ports: &impl Ports, name: &str, value: Value) -> Result<(), Failure> {
        self.0.insert("version".into(), VERSION.into());
        self.0.insert(name.into(), value);
        ports.save_notes(&self.0.into()).await
    }
}
