//! Restores an export. Its lines are sent twice: first all of them to be checked, and only then to be written.
//!
//! Nothing that is there is ever changed, so any page can be sent again, and a run that was cut off begun again.

use postern_accounts::{account::Backup, desk::Arrived};
use postern_server::{
    Failure,
    clients::managed::Managed,
    tokens::{
        grants::{Grant, GrantRef},
        keyring::StoredKeys,
    },
};
use postern_store::records::{GrantRestored, MOST_MANAGED, Registration, Swapped};
use postern_wire::{Millis, text::trimmed};

use super::{
    line::{self, Content, Heading, Line, VERSION},
    run::{Import, MOST_ACCOUNTS, Outcome, Reply, Run},
};
use crate::visit::{MOST_HOPS, Visit, mistake, together};

/// What a line holds.
enum Item {
    Keys(StoredKeys),
    Client(Managed),
    Registered { hash: String, row: Registration },
    Account { id: String, email: String, backup: Backup },
    Grant { at: GrantRef, grant: Grant, ended_at: Option<Millis> },
}

pub(super) async fn take(
    visit: &Visit<'_>,
    mut run: Run<Import>,
    lines: &[String],
    writes: bool,
    with_grants: bool,
) -> Result<Reply, Failure> {
    let reply = match &mut run.progress {
        progress if !progress.is_whole => check(visit, progress, lines)?,
        progress => {
            if writes && progress.announced != Some(with_grants) {
                visit.announce(if with_grants { "import_with_grants" } else { "import" }).await?;
                progress.announced = Some(with_grants);
            }
            restore(visit, &progress.export, lines, writes, with_grants).await?
        }
    };
    Ok(Reply { whole: run.progress.is_whole, next_cursor: run.cursor(visit), ..reply })
}

fn check(visit: &Visit, progress: &mut Import, lines: &[String]) -> Result<Reply, Failure> {
    let mut warnings = Vec::new();
    for text in lines {
        let number = progress.checked + 1;
        if number == 1 {
            progress.export = export_id(text)?;
        }
        let line = Line::read(visit.server, &progress.export, text).filter(|_| !progress.is_whole);
        let line = line.ok_or_else(|| not_as_written(number, progress.is_whole))?;
        if line.line != number {
            return Err(mistake(format!("Line {number} is missing or out of place: line {} is there.", line.line)));
        }
        match &line.content {
            Content::PosternExport { issuer, .. } if issuer != visit.server.settings.issuer.url() => {
                warnings
                    .push(format!("The export is of {issuer}. Passkeys work only where the host name is the same."));
            }
            Content::End => progress.is_whole = true,
            _ => {}
        }
        item_in(visit, line)?;
        progress.checked = number;
    }
    Ok(Reply { taken: lines.len(), warnings, ..Reply::default() })
}

fn export_id(first_line: &str) -> Result<String, Failure> {
    match serde_json::from_str(trimmed(first_line)) {
        Ok(Heading { version: VERSION, id }) => Ok(id),
        Ok(Heading { version, .. }) => Err(mistake(format!(
            "Line 1 says that the export has version {version}, and this release knows {VERSION}. Deploy a newer one."
        ))),
        Err(_) => Err(mistake("Line 1 is not the first line of an export. The file has been cut or edited.")),
    }
}

fn not_as_written(number: u64, is_past_end: bool) -> Failure {
    mistake(match number {
        1 => "Line 1 has been edited, or the export was made under another ROOT_SECRET than this server's.".into(),
        _ if is_past_end => format!("Line {number} comes after the export's last line."),
        _ => format!("Line {number} has been edited or cut, or is from another export."),
    })
}

/// The first line and the last hold nothing.
fn item_in(visit: &Visit, Line { content, line }: Line) -> Result<Option<Item>, Failure> {
    let server = visit.server;
    let item = match content {
        Content::PosternExport { .. } | Content::End => return Ok(None),
        Content::Keys { sealed } => line::open(server, &sealed).map(Item::Keys),
        Content::Client { sealed, .. } => line::open(server, &sealed).map(Item::Client),
        Content::RegisteredClient { hash, sealed, .. } => {
            line::open(server, &sealed).map(|row| Item::Registered { hash, row })
        }
        Content::Account { id, email, sealed, .. } => {
            line::open(server, &sealed).map(|backup| Item::Account { id, email, backup })
        }
        Content::Grant { id, account_id, ended_at, sealed, .. } => line::open(server, &sealed)
            .map(|grant| Item::Grant { at: GrantRef { subject: account_id, id }, grant, ended_at }),
    };
    item.map(Some)
        .ok_or_else(|| mistake(format!("Line {line} holds what this release cannot read. Deploy a newer one.")))
}

impl Item {
    /// The most that it can take.
    fn hops(&self) -> usize {
        match self {
            Self::Keys(_) => 12,
            Self::Client(_) | Self::Registered { .. } => 2,
            Self::Account { backup, .. } => (5 + 7 * backup.entries()).max(MOST_HOPS / MOST_ACCOUNTS),
            Self::Grant { .. } => 2,
        }
    }
}

async fn restore(
    visit: &Visit<'_>,
    export: &str,
    lines: &[String],
    writes: bool,
    with_grants: bool,
) -> Result<Reply, Failure> {
    let (mut items, mut hops, mut taken) = (Vec::new(), 0, 0);
    for text in lines {
        let line = Line::read(visit.server, export, text);
        let line = line.ok_or_else(|| mistake("The file has changed since it was checked. Begin again."))?;
        let number = line.line;
        let item = item_in(visit, line)?.filter(|item| with_grants || !matches!(item, Item::Grant { .. }));
        hops += item.as_ref().map_or(0, Item::hops);
        if hops > MOST_HOPS && taken > 0 {
            break;
        }
        items.extend(item.map(|item| (number, item)));
        taken += 1;
    }
    // A grant needs its account.
    let (grants, others): (Vec<_>, Vec<_>) =
        items.into_iter().partition(|(_, item)| matches!(item, Item::Grant { .. }));
    let mut results = Vec::new();
    for part in [others, grants] {
        results.extend(together(part.into_iter().map(|(number, item)| put(visit, number, item, writes))).await?);
    }
    Ok(Reply { taken, results, ..Reply::default() })
}

async fn put(visit: &Visit<'_>, line: u64, item: Item, writes: bool) -> Result<Outcome, Failure> {
    let (records, added) = (visit.records, |is_added| if is_added { Arrived::Added } else { Arrived::Kept });
    let (kind, name, arrived) = match item {
        Item::Keys(keys) => ("keys", String::new(), added(visit.server.adopt_keys(&keys, writes).await?)),
        Item::Client(client) => ("client", client.id.clone(), put_client(visit, &client, writes).await?),
        Item::Registered { hash, row } => {
            let name = row.client()?.id.unwrap_or_default();
            let is_added = match row.expires_at > visit.server.now() {
                true if writes => records.restore_registration(&hash, row).await?,
                is_live => is_live && records.registered(&hash).await?.is_none(),
            };
            ("client", name, added(is_added))
        }
        Item::Account { id, email, backup } => {
            ("account", email, visit.desk.restore(&visit.admin, &id, backup, writes).await?)
        }
        Item::Grant { at, grant, ended_at } => {
            let name = at.id.clone();
            // Or the next export would not find it.
            if writes && ended_at.is_none() {
                records.note_holders(vec![at.subject.clone()], grant.expires_at).await?;
            }
            let arrived = match records.restore_grant(at, grant, ended_at, writes).await? {
                GrantRestored::Orphaned if writes => Arrived::Conflict("its account was not restored".into()),
                restored => added(restored != GrantRestored::Kept),
            };
            ("grant", name, arrived)
        }
    };
    Ok(Outcome::of(line, kind, name, arrived))
}

async fn put_client(visit: &Visit<'_>, client: &Managed, writes: bool) -> Result<Arrived, Failure> {
    let swapped = match visit.records.managed(&client.id).await? {
        // A record that was deleted keeps no date.
        Some(own) if own.created_at != client.created_at && own.created_at != 0 && client.created_at != 0 => {
            return Ok(Arrived::Conflict("another client has been added under its id".into()));
        }
        Some(_) => Swapped::Overtaken,
        None if writes => visit.records.swap(None, client, &[]).await?,
        None => Swapped::Done,
    };
    visit.server.forget_managed_clients();
    Ok(match swapped {
        Swapped::Done => Arrived::Added,
        Swapped::Overtaken => Arrived::Kept,
        Swapped::NoRoom => Arrived::Conflict(format!("there are {MOST_MANAGED} clients already")),
    })
}
