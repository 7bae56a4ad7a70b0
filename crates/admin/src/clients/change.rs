//! Adding, changing, disabling and deleting a client, and giving it a new secret.

use postern_server::{
    Failure,
    clients::managed::{Managed, State},
    http::Response,
};
use serde::Serialize;
use serde_json::json;

use super::{
    commit::{set_state, store, update},
    draft::{Draft, Form},
    found::{self, Found, Shown},
    secret::{self, Secret},
};
use crate::{
    pages::{self, drawn_by, route_of},
    visit::{Visit, mistake},
};

#[derive(Serialize)]
struct Saved {
    #[serde(flatten)]
    client: Shown,
    #[serde(skip_serializing_if = "Option::is_none")]
    client_secret: Option<String>,
}

drawn_by!(Saved, "admin/secret.html");

/// `secret` is shown if it is the client's since a moment ago.
fn saved(visit: &Visit, client: Managed, secret: Secret) -> Response {
    let client_secret = secret.is_repeat(&client, visit.server.now()).then_some(secret.text);
    let view = Saved { client: Found::Added(client).shown(visit), client_secret };
    match view.client_secret {
        Some(_) => pages::show(visit, &view),
        None => visit.answer(&view, &route_of("clients", &view.client.id)),
    }
}

pub(crate) async fn add(visit: &Visit<'_>) -> Result<Response, Failure> {
    if let Some(keys) = visit.json() {
        return add_draft(visit, &Draft::from_json(keys)?).await;
    }
    let form = Form::read(visit, None)?;
    let outcome = async { add_draft(visit, &form.draft()?).await }.await;
    outcome.or_else(|failure| form.again(visit, failure))
}

async fn add_draft(visit: &Visit<'_>, draft: &Draft) -> Result<Response, Failure> {
    let (id, now) = (draft.new_id()?, visit.server.now());
    if visit.server.settings.has_client(id) {
        return Err(mistake("id: CLIENTS has a client with that one.").with_status(409));
    }
    let (secret, mut new) = (Secret::draw(visit, id)?, Managed::default());
    (new.id, new.created_at) = (id.into(), now);
    edit(visit, &mut new, draft, &secret)?;
    let is_keyed = visit.optional("ticket")?.is_some() || visit.request.header("idempotency-key").is_some();
    let client = store(visit, id, |present| match present {
        None => Ok(new.clone()),
        Some(own) if is_keyed && is_repeat(own, &new, &secret, now) => Ok(own.clone()),
        Some(own) if own.state == State::Deleted => {
            Err(mistake("id: a client that was deleted had that one, and none is given twice.").with_status(409))
        }
        Some(_) => Err(mistake("id: another client has that one.").with_status(409)),
    })
    .await?;
    let mut response = saved(visit, client, secret);
    if response.status == 200 {
        response.status = 201;
    }
    Ok(response)
}

fn is_repeat(present: &Managed, new: &Managed, secret: &Secret, now: u64) -> bool {
    let has_same_secret = if new.secret.is_some() { secret.is_repeat(present, now) } else { present.secret.is_none() };
    has_same_secret && (present.state, &present.definition) == (new.state, &new.definition)
}

fn edit(visit: &Visit, client: &mut Managed, draft: &Draft, secret: &Secret) -> Result<(), Failure> {
    let before = client.clone();
    draft.apply(client)?;
    match draft.confidential {
        Some(true) if client.secret.is_none() => secret.give(client, 0, visit.server.now())?,
        Some(false) => secret::take_away(client),
        _ => {}
    }
    // One that the settings have made invalid can still be disabled.
    if *client != before || draft.disabled.is_none() {
        client.read(&visit.server.settings).map_err(mistake)?;
    }
    client.state = draft.disabled.map_or(client.state, state_of);
    Ok(())
}

fn state_of(is_disabled: bool) -> State {
    if is_disabled { State::Disabled } else { State::Active }
}

pub(crate) async fn patch(visit: &Visit<'_>, id: &str) -> Result<Response, Failure> {
    change(visit, id, &Draft::from_json(visit.required_json(r#"{ "name": "Acme CLI" }"#)?)?).await
}

pub(crate) async fn take_form(visit: &Visit<'_>, id: &str) -> Result<Response, Failure> {
    match visit.desk.params().required("action")? {
        "delete" => delete(visit, id).await,
        "disable" => change(visit, id, &Draft::of_state(true)).await,
        "enable" => change(visit, id, &Draft::of_state(false)).await,
        "save" => {
            let form = Form::read(visit, Some(id))?;
            let outcome = async { change(visit, id, &form.draft()?).await }.await;
            outcome.or_else(|failure| form.again(visit, failure))
        }
        _ => Err(mistake("action must be save, disable, enable or delete.")),
    }
}

async fn change(visit: &Visit<'_>, id: &str, draft: &Draft) -> Result<Response, Failure> {
    match found::find(visit, id).await? {
        found if found.state() == State::Deleted => Err(found::no_such_client()),
        Found::InSettings(_) => Err(read_only()),
        Found::Added(_) => {
            let secret = Secret::draw(visit, id)?;
            let client = update(visit, id, |client| edit(visit, client, draft, &secret)).await?;
            Ok(saved(visit, client, secret))
        }
        Found::Registered(hash, mut client) => {
            let disabled = draft.disabled.filter(|_| draft.keys.is_empty() && draft.confidential.is_none());
            client.state = state_of(disabled.ok_or_else(its_own)?);
            set_state(visit, id, &hash, client.state).await?;
            Ok(visit.answer(&Found::Registered(hash, client).shown(visit), &route_of("clients", id)))
        }
    }
}

pub(crate) async fn delete(visit: &Visit<'_>, id: &str) -> Result<Response, Failure> {
    match found::find(visit, id).await? {
        Found::InSettings(_) => return Err(read_only()),
        Found::Registered(hash, _) => set_state(visit, id, &hash, State::Deleted).await?,
        Found::Added(_) => {
            let mut gone = Managed::default();
            (gone.id, gone.state) = (id.into(), State::Deleted);
            store(visit, id, |_| Ok(gone.clone())).await?;
        }
    }
    Ok(visit.answer(&json!({ "deleted": true }), "/clients"))
}

pub(crate) async fn renew_secret(visit: &Visit<'_>, id: &str) -> Result<Response, Failure> {
    match found::find(visit, id).await? {
        Found::InSettings(_) => Err(read_only()),
        Found::Registered(..) => Err(its_own()),
        Found::Added(_) => {
            let (secret, overlap) = (Secret::draw(visit, id)?, secret::overlap(visit)?);
            let client = update(visit, id, |client| secret.give(client, overlap, visit.server.now())).await?;
            Ok(saved(visit, client, secret))
        }
    }
}

fn read_only() -> Failure {
    mistake("This client is in CLIENTS. Change it there, and deploy.").with_status(409)
}

fn its_own() -> Failure {
    mistake("A client that registered itself can only be disabled, enabled or deleted.").with_status(409)
}
