//! Stores a change to a client, together with its events.

use postern_server::{
    Failure, Unavailable,
    clients::managed::{Managed, State},
};
use postern_store::records::{MOST_MANAGED, Records, Swapped};

use super::found;
use crate::visit::{Visit, mistake};

const TRIES: usize = 5;

fn detail_of(state: State) -> &'static str {
    match state {
        State::Active => "enable_client",
        State::Disabled => "disable_client",
        State::Deleted => "delete_client",
    }
}

pub(super) async fn set_state(visit: &Visit<'_>, id: &str, hash: &str, state: State) -> Result<(), Failure> {
    let report = visit.report(visit.event(detail_of(state)).client(id));
    match visit.records.set_state(hash, state, &report).await? {
        Some(home) => visit.follow_up(home, &[report]).await,
        None => Ok(()),
    }
}

pub(super) async fn update(
    visit: &Visit<'_>,
    id: &str,
    edit: impl Fn(&mut Managed) -> Result<(), Failure>,
) -> Result<Managed, Failure> {
    store(visit, id, |present| {
        let mut client = present.filter(|it| it.state != State::Deleted).ok_or_else(found::no_such_client)?.clone();
        edit(&mut client).map(|()| client)
    })
    .await
}

/// Stores what `next` makes of the present record, with its events. It begins again if another change comes between.
pub(super) async fn store(
    visit: &Visit<'_>,
    id: &str,
    next: impl Fn(Option<&Managed>) -> Result<Managed, Failure>,
) -> Result<Managed, Failure> {
    for _ in 0..TRIES {
        let before = visit.records.managed(id).await?;
        let after = next(before.as_ref())?;
        let reports: Vec<_> =
            details(before.as_ref(), &after).map(|it| visit.report(visit.event(it).client(id))).collect();
        if reports.is_empty() {
            return Ok(after);
        }
        match visit.records.swap(before.as_ref(), &after, &reports).await? {
            Swapped::Overtaken => {}
            Swapped::NoRoom => {
                return Err(mistake(format!("There are {MOST_MANAGED} clients already. Delete one.")).with_status(409));
            }
            Swapped::Done => {
                visit.server.forget_managed_clients();
                return visit.follow_up(Records::own_home(), &reports).await.map(|()| after);
            }
        }
    }
    Err(Unavailable(format!("Client {id} was changed by others {TRIES} times in a row.")).into())
}

/// What the events of a change say.
fn details(before: Option<&Managed>, after: &Managed) -> impl Iterator<Item = &'static str> {
    let stays = before.filter(|_| after.state != State::Deleted);
    let has_lost_secret = |before: &Managed| before.secret.is_some() && after.secret.is_none();
    [
        before.is_none().then_some("add_client"),
        stays.filter(|it| it.definition != after.definition || has_lost_secret(it)).map(|_| "change_client"),
        stays
            .filter(|it| {
                (&it.secret, &it.earlier_secrets) != (&after.secret, &after.earlier_secrets) && after.secret.is_some()
            })
            .map(|_| "new_secret"),
        before.filter(|it| it.state != after.state).map(|_| detail_of(after.state)),
    ]
    .into_iter()
    .flatten()
}
