//! The list of users, in the order of their addresses.

use postern_accounts::{
    account::{Standing, Summary},
    desk::Search,
};
use postern_server::{Failure, http::Response};
use postern_store::records::Users;
use serde::Serialize;

use crate::{
    catch_up,
    pages::{self, drawn_by},
    paging,
    visit::{MOST_HOPS, Visit},
};

#[derive(Serialize)]
pub(super) struct User {
    pub(super) id: String,
    pub(super) email: String,
    pub(super) name: Option<String>,
    pub(super) roles: Vec<String>,
    pub(super) standing: Standing,
    /// Whether `SIGN_IN.admins` lists it.
    pub(super) admin: bool,
    /// In seconds since the epoch. An account that is only invited has none.
    pub(super) created_at: Option<u64>,
}

impl User {
    pub(super) fn of(visit: &Visit, id: String, summary: Summary) -> Self {
        let (roles, admin) = (visit.desk.roles_of(&summary), visit.desk.is_admin(&summary.email));
        let created_at = Some(summary.created_at / 1000).filter(|at| *at > 0);
        Self { id, email: summary.email, name: summary.name, roles, standing: summary.standing, admin, created_at }
    }
}

#[derive(Serialize)]
struct List {
    users: Vec<User>,
    #[serde(skip_serializing_if = "Option::is_none")]
    next_cursor: Option<String>,
    /// Older accounts are still being listed. The page is empty, and its cursor asks for it again.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    catching_up: bool,
    #[serde(skip)]
    next_link: Option<String>,
    #[serde(skip)]
    q: String,
    #[serde(skip)]
    roles: Vec<String>,
    #[serde(skip)]
    are_built_in: bool,
}

drawn_by!(List, "admin/users.html");

pub(crate) async fn list(visit: &Visit<'_>) -> Result<Response, Failure> {
    let (params, q) = (visit.desk.params(), visit.text("q")?);
    let (limit, after): (_, (String, String)) = (paging::limit(params)?, paging::place(params)?.unwrap_or_default());
    let found = find(visit, &Search::of(q), &after, limit + 1).await?;
    let (catching_up, mut found) = (found.is_none(), found.unwrap_or_default());
    let next_cursor = paging::cut(&mut found, limit, |(id, summary)| (summary.mailbox(), id.clone()));
    let next_cursor = next_cursor.or(catching_up.then(|| paging::cursor(&after)));
    let view = List {
        users: found.into_iter().map(|(id, summary)| User::of(visit, id, summary)).collect(),
        next_link: pages::next_link(visit, "/users", &["q"], next_cursor.as_ref()),
        next_cursor,
        catching_up,
        q: q.into(),
        roles: visit.desk.roles_to_give().into(),
        are_built_in: visit.server.has_built_in_users(),
    };
    Ok(pages::show(visit, &view))
}

/// One hop, once the list has caught up. `None` until then.
async fn find(
    visit: &Visit<'_>,
    search: &Search,
    after: &(String, String),
    limit: usize,
) -> Result<Option<Vec<(String, Summary)>>, Failure> {
    let Users { found, catch_up_from, .. } = visit.records.users(search, after.clone(), limit).await?;
    let Some(from) = catch_up_from else { return Ok(Some(found)) };
    let reached = catch_up::run(visit, from, &mut { MOST_HOPS }).await?;
    visit.records.note_caught_up(reached.clone()).await?;
    match reached {
        Some(_) => Ok(None),
        None => Ok(Some(visit.records.users(search, after.clone(), limit).await?.found)),
    }
}
