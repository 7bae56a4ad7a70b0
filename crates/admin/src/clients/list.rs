//! The list of clients, and one of them.

use postern_server::{Failure, clients::managed::State, http::Response};
use postern_store::records::Registration;
use serde::{Deserialize, Serialize};

use super::{
    draft::Form,
    found::{self, Found, Shown, Source},
};
use crate::{
    pages::{self, drawn_by},
    paging,
    visit::Visit,
};

/// Where the list goes on, once those of the settings have been given.
#[derive(Serialize, Deserialize)]
enum Place {
    /// After this id.
    Added(String),
    /// After this hash.
    Registered(String),
}

#[derive(Serialize)]
struct List {
    clients: Vec<Shown>,
    #[serde(skip_serializing_if = "Option::is_none")]
    next_cursor: Option<String>,
    #[serde(skip)]
    next_link: Option<String>,
    #[serde(skip)]
    form: Form,
}

#[derive(Serialize)]
struct One {
    #[serde(flatten)]
    client: Shown,
    #[serde(skip)]
    form: Form,
}

drawn_by!(List, "admin/clients.html");
drawn_by!(One, "admin/client.html");

pub(crate) async fn list(visit: &Visit<'_>) -> Result<Response, Failure> {
    let (limit, place) = (paging::limit(visit.desk.params())?, paging::place(visit.desk.params())?);
    let written = visit.server.settings.written_clients.iter().filter(|_| place.is_none());
    let mut found: Vec<_> = written.cloned().map(Found::InSettings).collect();
    let (mut place, mut room) = (place.or(Some(Place::Added(String::new()))), limit);
    while let Some(from) = place.take_if(|_| room > 0) {
        let (more, next) = step(visit, from, room).await?;
        (place, room) = (next, room - more.len());
        found.extend(more);
    }
    let next_cursor = place.as_ref().map(paging::cursor);
    let view = List {
        clients: found.into_iter().filter(|it| it.state() != State::Deleted).map(|it| it.shown(visit)).collect(),
        next_link: pages::next_link(visit, "/clients", &[], next_cursor.as_ref()),
        next_cursor,
        form: Form::default(),
    };
    Ok(pages::show(visit, &view))
}

/// As many as there is `room` for at most, and where to go on.
async fn step(visit: &Visit<'_>, from: Place, room: usize) -> Result<(Vec<Found>, Option<Place>), Failure> {
    match from {
        Place::Added(after) => {
            let mut all = visit.records.managed_after(&after, room + 1).await?;
            let last = all.get(room).and(all.get(room - 1)).map(|last| Place::Added(last.id.clone()));
            all.truncate(room);
            let rest = visit.server.settings.takes_registrations().then(|| Place::Registered(String::new()));
            Ok((all.into_iter().map(Found::Added).collect(), last.or(rest)))
        }
        Place::Registered(after) => {
            let scanned = visit.records.registrations(&after).await?;
            let last = scanned.rows.get(room).and(scanned.rows.get(room - 1)).map(|(hash, _)| hash.clone());
            let read = |(hash, row): (String, Registration)| Ok(Found::Registered(hash, row.client()?.into()));
            let found: Result<_, Failure> = scanned.rows.into_iter().take(room).map(read).collect();
            Ok((found?, last.or(scanned.next).map(Place::Registered)))
        }
    }
}

pub(crate) async fn show(visit: &Visit<'_>, id: &str) -> Result<Response, Failure> {
    let found = Some(found::find(visit, id).await?).filter(|found| found.state() != State::Deleted);
    let client = found.ok_or_else(found::no_such_client)?.shown(visit);
    Ok(pages::show(visit, &One { form: Form::of(&client), client }))
}
