//! Finds a client wherever it is kept, and says what an admin is told of it.

use postern_server::{
    Failure,
    clients::{
        Registered,
        managed::{Managed, State, is_self_chosen},
    },
    secrets::digest,
};
use postern_wire::text::trimmed;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::visit::{Visit, mistake};

/// Before the hash that stands in for the id of a client which registered before ids were stored.
pub(super) const HASHED: char = '~';

pub(super) enum Found {
    InSettings(Map<String, Value>),
    Added(Managed),
    /// With the hash of its id.
    Registered(String, Box<Registered>),
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Source {
    Settings,
    Api,
    Registered,
}

/// It never has a secret or its hash. Times are seconds since the epoch.
#[derive(Serialize)]
pub(super) struct Shown {
    pub(super) id: String,
    #[serde(flatten)]
    pub(super) definition: Map<String, Value>,
    pub(super) source: Source,
    /// Whether it has a secret.
    pub(super) confidential: bool,
    pub(super) disabled: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) created_at: Option<u64>,
    /// Until when an earlier secret works too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) overlap_until: Option<u64>,
    /// Why it is not served.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) problem: Option<String>,
}

impl Shown {
    pub(super) fn name(&self) -> &str {
        self.definition.get("name").and_then(Value::as_str).unwrap_or(&self.id)
    }

    pub(super) fn as_text(&self) -> String {
        serde_json::to_string_pretty(&self.definition).unwrap_or_default()
    }

    pub(super) fn origin(&self) -> &'static str {
        match self.source {
            Source::Settings => "From the settings",
            Source::Api => "Added by an admin",
            Source::Registered => "Registered itself",
        }
    }
}

fn id_in(written: &Map<String, Value>) -> &str {
    written.get("id").and_then(Value::as_str).map(trimmed).unwrap_or_default()
}

pub(super) fn no_such_client() -> Failure {
    mistake("There is no such client.").with_status(404)
}

/// It may be one that was deleted.
pub(super) async fn find(visit: &Visit<'_>, id: &str) -> Result<Found, Failure> {
    if let Some(written) = visit.server.settings.written_clients.iter().find(|written| id_in(written) == id) {
        return Ok(Found::InSettings(written.clone()));
    }
    let is_hash =
        |text: &&str| text.len() == 43 && text.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b));
    let hash = id.strip_prefix(HASHED).filter(is_hash).map(Into::into);
    let found = match hash.or_else(|| is_self_chosen(id).then(|| digest(id.as_bytes()))) {
        Some(hash) => visit.records.registered(&hash).await?.map(|(client, _)| Found::Registered(hash, client.into())),
        None => visit.records.managed(id).await?.map(Found::Added),
    };
    found.ok_or_else(no_such_client)
}

impl Found {
    pub(super) fn state(&self) -> State {
        match self {
            Self::InSettings(_) => State::Active,
            Self::Added(client) => client.state,
            Self::Registered(_, client) => client.state,
        }
    }

    pub(super) fn shown(self, visit: &Visit) -> Shown {
        let (settings, disabled) = (&visit.server.settings, self.state() == State::Disabled);
        let plain = |id, definition, source, confidential| Shown {
            id,
            definition,
            source,
            confidential,
            disabled,
            created_at: None,
            overlap_until: None,
            problem: None,
        };
        match self {
            Self::InSettings(mut written) => {
                let (id, confidential) = (id_in(&written).into(), written.contains_key("secret_var"));
                written.remove("id");
                plain(id, written, Source::Settings, confidential)
            }
            Self::Registered(hash, client) => {
                let id = client.id.clone().unwrap_or_else(|| format!("{HASHED}{hash}"));
                plain(id, client.definition(), Source::Registered, client.has_secret())
            }
            Self::Added(client) => {
                let hidden = settings.has_client(&client.id).then(|| "CLIENTS has the same id, and wins.".into());
                let overlap = client.earlier_secrets.iter().map(|(_, until)| *until).max();
                Shown {
                    problem: hidden.or_else(|| client.read(settings).err()),
                    created_at: Some(client.created_at / 1000),
                    overlap_until: overlap.filter(|until| visit.server.now() < *until).map(|until| until / 1000),
                    ..plain(client.id, client.definition, Source::Api, client.secret.is_some())
                }
            }
        }
    }
}
