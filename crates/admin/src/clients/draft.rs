//! What an admin asks a client to be, from JSON or from the console's form.

use postern_server::{
    Failure,
    clients::managed::{Managed, is_self_chosen},
    http::Response,
};
use postern_wire::text::trimmed;
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::found::{HASHED, Shown};
use crate::{
    pages::{self, drawn_by},
    visit::{Visit, mistake},
};

/// Each isolate holds them all.
const MOST_BYTES: usize = 8192;

/// What is shown with a client and is no part of it, so that a reply can be edited and sent back.
const ONLY_SHOWN: [&str; 4] = ["source", "created_at", "overlap_until", "problem"];

#[derive(Default)]
pub(super) struct Draft {
    pub(super) id: Option<String>,
    pub(super) confidential: Option<bool>,
    pub(super) disabled: Option<bool>,
    /// Keys of `CLIENTS`. Null takes one out.
    pub(super) keys: Map<String, Value>,
    /// Whether they take the place of all that it has.
    is_whole: bool,
}

impl Draft {
    pub(super) fn of_state(disabled: bool) -> Self {
        Self { disabled: Some(disabled), ..Self::default() }
    }

    pub(super) fn from_json(mut keys: Map<String, Value>) -> Result<Self, Failure> {
        // With `secret_var`, an admin could test guesses at any of the Worker's secrets.
        if let Some(key) = ["secret_var", "secret", "client_secret"].into_iter().find(|key| keys.contains_key(*key)) {
            return Err(mistake(format!("{key}: the server makes the secret. Send confidential: true instead.")));
        }
        keys.retain(|key, _| !ONLY_SHOWN.contains(&key.as_str()));
        let mut flag = |key: &str| {
            let wrong = || mistake(format!("{key}: must be true or false."));
            keys.remove(key).map(|value| value.as_bool().ok_or_else(wrong)).transpose()
        };
        let (confidential, disabled) = (flag("confidential")?, flag("disabled")?);
        let text = |id: Value| id.as_str().map(|id| trimmed(id).into()).ok_or_else(|| mistake("id: must be text."));
        Ok(Self { id: keys.remove("id").map(text).transpose()?, confidential, disabled, keys, is_whole: false })
    }

    pub(super) fn apply(&self, client: &mut Managed) -> Result<(), Failure> {
        if self.id.as_ref().is_some_and(|id| *id != client.id) {
            return Err(mistake("id: cannot be changed. Add a client with the new one."));
        }
        if self.is_whole {
            client.definition.clear();
        }
        client.definition.extend(self.keys.clone());
        client.definition.retain(|_, value| !value.is_null());
        if json!(client.definition).to_string().len() > MOST_BYTES {
            return Err(mistake("A client may take 8 KB at most."));
        }
        Ok(())
    }

    pub(super) fn new_id(&self) -> Result<&str, Failure> {
        let id = self.id.as_deref().unwrap_or_default();
        // A URL cannot have a part that is only dots.
        if id.trim_matches('.').is_empty() {
            return Err(mistake("id: missing. Set it to something like \"acme-cli\"."));
        }
        if id.len() > 200 || !id.bytes().all(|b| b.is_ascii_graphic()) {
            return Err(mistake("id: must be 200 ASCII characters at most, with no spaces."));
        }
        if is_self_chosen(id) || id.starts_with(HASHED) {
            return Err(mistake(format!("id: may not begin with pst_cl_, https:// or {HASHED}.")));
        }
        Ok(id)
    }
}

/// The form's fields, as they are typed.
#[derive(Default, Serialize)]
pub(super) struct Form {
    /// The route that it is sent to, unless it adds a client.
    pub(super) route: Option<String>,
    pub(super) id: String,
    pub(super) name: String,
    pub(super) scopes: String,
    pub(super) redirect_uris: String,
    pub(super) confidential: bool,
    /// The other keys, in JSON.
    pub(super) more: String,
}

#[derive(Serialize)]
struct Again {
    form: Form,
    error: String,
}

drawn_by!(Again, "admin/client-again.html");

impl Form {
    pub(super) fn of(client: &Shown) -> Self {
        let mut rest = client.definition.clone();
        let mut joined = |key, separator| match rest.remove(key) {
            Some(Value::Array(all)) => all.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(separator),
            other => other.as_ref().and_then(Value::as_str).unwrap_or_default().into(),
        };
        Self {
            route: Some(pages::route_of("clients", &client.id)),
            id: client.id.clone(),
            name: joined("name", ""),
            scopes: joined("scopes", " "),
            redirect_uris: joined("redirect_uris", "\n"),
            confidential: client.confidential,
            more: if rest.is_empty() { String::new() } else { format!("{:#}", Value::Object(rest)) },
        }
    }

    /// `id` is that of the client that it changes.
    pub(super) fn read(visit: &Visit, id: Option<&str>) -> Result<Self, Failure> {
        let text = |name| visit.text(name).map(String::from);
        Ok(Self {
            route: id.map(|id| pages::route_of("clients", id)),
            id: id.map_or_else(|| text("id"), |id| Ok(id.into()))?,
            name: text("name")?,
            scopes: text("scopes")?,
            redirect_uris: text("redirect_uris")?,
            confidential: visit.flag("confidential"),
            more: text("more")?,
        })
    }

    pub(super) fn draft(&self) -> Result<Draft, Failure> {
        let wrong = |error| mistake(format!("The other keys must be a JSON object: {error}."));
        let mut keys =
            if self.more.is_empty() { Map::new() } else { serde_json::from_str(&self.more).map_err(wrong)? };
        let scopes: Vec<_> = self.scopes.split([' ', ',']).filter(|name| !name.is_empty()).collect();
        let uris: Vec<_> = self.redirect_uris.split_whitespace().collect();
        let typed = [("name", json!(self.name)), ("scopes", json!(scopes)), ("redirect_uris", json!(uris))];
        let typed = typed.into_iter().filter(|(_, value)| *value != json!("") && *value != json!([]));
        keys.extend(typed.map(|(key, value)| (key.into(), value)));
        keys.insert("id".into(), self.id.as_str().into());
        // Only adding asks, so that saving a stale page cannot take a secret away.
        keys.extend((self.route.is_none() && self.confidential).then(|| ("confidential".into(), true.into())));
        Ok(Draft { is_whole: true, ..Draft::from_json(keys)? })
    }

    /// Shows it again with what was wrong, so that nothing has to be typed twice.
    pub(super) fn again(self, visit: &Visit, failure: Failure) -> Result<Response, Failure> {
        if visit.wants_json() || ![400, 409].contains(&failure.status()) {
            return Err(failure);
        }
        Ok(failure.mark(pages::show(visit, &Again { form: self, error: failure.description().into() })))
    }
}
