//! The audit log, filtered and in pages.

use std::collections::BTreeMap;

use postern_server::{Failure, audit::Kind, http::Response, journal::Kept};
use postern_store::records::FindEvents;
use postern_wire::Millis;
use serde::Serialize;
use serde_json::json;

use crate::{
    dates,
    pages::{self, drawn_by},
    paging,
    visit::{Visit, mistake},
};

const FILTERS: [&str; 5] = ["account", "client", "type", "since", "until"];

#[derive(Serialize)]
struct Events {
    events: Vec<Kept>,
    #[serde(skip_serializing_if = "Option::is_none")]
    next_cursor: Option<String>,
    #[serde(skip)]
    next_link: Option<String>,
    /// Each filter with what was typed for it.
    #[serde(skip)]
    filters: Vec<(&'static str, String)>,
    #[serde(skip)]
    are_kept: bool,
    /// By subject.
    #[serde(skip)]
    mailboxes: BTreeMap<String, String>,
}

drawn_by!(Events, "admin/events.html");

impl Events {
    fn name_of<'a>(&'a self, subject: &'a str) -> &'a str {
        self.mailboxes.get(subject).map_or(subject, String::as_str)
    }
    fn type_of(&self, event: &Kept) -> String {
        json!(event.kind).as_str().unwrap_or_default().into()
    }
}

pub(crate) async fn list(visit: &Visit<'_>) -> Result<Response, Failure> {
    let limit = paging::limit(visit.desk.params())?;
    let until = time(visit, "until")?.map(|until| (until, String::new()));
    let wanted = FindEvents {
        account: account(visit).await?,
        client: visit.optional("client")?.map(Into::into),
        kind: visit.optional("type")?.map(kind).transpose()?,
        since: time(visit, "since")?.unwrap_or_default(),
        before: paging::place(visit.desk.params())?.or(until),
        limit: limit + 1,
    };
    let mut events = visit.recorder.find(wanted).await?;
    let next_cursor = paging::cut(&mut events, limit, |last| (last.at, last.id.clone()));
    let subjects = events.iter().flat_map(|it| it.account_id.iter().chain(&it.actor_id)).cloned().collect();
    let mailboxes = if visit.wants_json() { Vec::new() } else { visit.records.mailboxes(subjects).await? };
    let view = Events {
        mailboxes: mailboxes.into_iter().collect(),
        events,
        next_link: pages::next_link(visit, "/events", &FILTERS, next_cursor.as_ref()),
        next_cursor,
        filters: FILTERS.into_iter().map(|name| (name, visit.text(name).unwrap_or_default().into())).collect(),
        are_kept: visit.recorder.kept_for() > 0,
    };
    Ok(pages::show(visit, &view))
}

/// An address stands for its account, and anything else for itself.
async fn account(visit: &Visit<'_>) -> Result<Option<String>, Failure> {
    let Some(named) = visit.optional("account")? else { return Ok(None) };
    if !(named.contains('@') && visit.server.has_built_in_users()) {
        return Ok(Some(named.into()));
    }
    let found = visit.desk.find(named).await?;
    Ok(Some(if found.summary().is_some() { found.subject } else { named.into() }))
}

fn kind(name: &str) -> Result<Kind, Failure> {
    serde_json::from_value(name.to_lowercase().replace([' ', '-'], "_").into())
        .map_err(|_| mistake("type must be that of an event, such as signed_in, approved or admin_action."))
}

fn time(visit: &Visit, name: &str) -> Result<Option<Millis>, Failure> {
    let wrong = || mistake(format!("{name} must be like 2026-12-24 or 2026-12-24T09:30:00Z, or a number of seconds."));
    visit.optional(name)?.map(|text| dates::parse(text).ok_or_else(wrong)).transpose()
}
