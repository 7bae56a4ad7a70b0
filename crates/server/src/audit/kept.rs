//! An event in storage: in the audit log, or in the follow-up that is to report it.

use postern_wire::Millis;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{Event, Kind};
use crate::pending::FlowKind;

/// What an admin can do. These are the details that an event may have when it is stored as a follow-up.
const ADMIN_ACTIONS: [&str; 19] = [
    "disable",
    "enable",
    "delete",
    "sign_out",
    "reset_mfa",
    "require_password_change",
    "set_roles",
    "revoke",
    "add_client",
    "change_client",
    "disable_client",
    "enable_client",
    "delete_client",
    "new_secret",
    "export",
    "import",
    "import_with_grants",
    "restore",
    "move_in",
];

/// The keys that the log and a follow-up spell differently.
const SPELLINGS: [(&str, &str); 6] = [
    ("type", "kind"),
    ("pendingId", "pending_id"),
    ("accountId", "account_id"),
    ("clientId", "client_id"),
    ("userAgent", "user_agent"),
    ("actorId", "actor_id"),
];

/// An event as it is kept. Its JSON is a stored format, and has the keys of a line of the log.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Kept {
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub id: String,
    #[serde(rename = "type")]
    pub kind: Kind,
    pub at: Millis,
    pub flow: Option<FlowKind>,
    pub pending_id: Option<String>,
    pub account_id: Option<String>,
    pub client_id: Option<String>,
    pub address: Option<String>,
    pub user_agent: Option<String>,
    pub detail: Option<String>,
    pub actor_id: Option<String>,
}

impl Kept {
    pub fn of(event: Event, id: String) -> Self {
        let Event { kind, at, flow, pending_id, account_id, client_id, address, user_agent, detail, actor_id, .. } =
            event;
        let detail = detail.map(Into::into);
        Self { id, kind, at, flow, pending_id, account_id, client_id, address, user_agent, detail, actor_id }
    }
}

/// The same in a follow-up, whose id it takes. Its JSON is a stored format, which earlier releases' objects read too.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Map<String, Value>", into = "Value")]
pub(crate) struct Stored(Kept);

impl Stored {
    pub(crate) fn into_event(self, id: &str) -> Event {
        let Kept { kind, at, flow, pending_id, account_id, client_id, address, user_agent, detail, actor_id, .. } =
            self.0;
        let (detail, id) = (ADMIN_ACTIONS.into_iter().find(|it| Some(*it) == detail.as_deref()), Some(id.into()));
        Event { kind, at, flow, pending_id, account_id, client_id, address, user_agent, detail, actor_id, id }
    }
}

impl From<Event> for Stored {
    fn from(event: Event) -> Self {
        Self(Kept::of(event, String::new()))
    }
}

impl From<Stored> for Value {
    fn from(Stored(kept): Stored) -> Self {
        let mut json = json!(kept);
        json.as_object_mut().into_iter().for_each(|keys| respell(keys, SPELLINGS));
        json
    }
}

impl TryFrom<Map<String, Value>> for Stored {
    type Error = serde_json::Error;

    fn try_from(mut keys: Map<String, Value>) -> Result<Self, Self::Error> {
        respell(&mut keys, SPELLINGS.map(|(in_log, in_follow_up)| (in_follow_up, in_log)));
        // From text, as the log is read, since a second reader would add to the Worker's size.
        serde_json::from_str(&Value::Object(keys).to_string()).map(Self)
    }
}

fn respell(keys: &mut Map<String, Value>, spellings: [(&str, &str); 6]) {
    for (from, to) in spellings {
        let value = keys.remove(from).unwrap_or_default();
        keys.insert(to.into(), value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_follow_up_and_the_log_each_keep_their_own_keys() {
        let in_follow_up = json!({
            "kind": "admin_action", "at": 7, "flow": null, "pending_id": "p", "account_id": "a", "client_id": "c",
            "address": "10.0.0.1", "user_agent": "u", "detail": "disable", "actor_id": "b",
        });
        let in_log = json!({
            "id": "i", "type": "admin_action", "at": 7, "flow": null, "pendingId": "p", "accountId": "a",
            "clientId": "c", "address": "10.0.0.1", "userAgent": "u", "detail": "disable", "actorId": "b",
        });
        let event = Stored::deserialize(&in_follow_up).unwrap().into_event("i");
        assert_eq!(json!(Stored::from(event.clone())), in_follow_up);
        assert_eq!(json!(Kept::of(event, "i".into())), in_log);
        assert_eq!(json!(Kept::deserialize(&in_log).unwrap()), in_log);
    }
}
