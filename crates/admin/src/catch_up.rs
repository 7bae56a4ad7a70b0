//! Lists the accounts that the directory has and the list of users lacks, such as those from before there was a list.

use std::collections::BTreeSet;

use postern_server::Failure;
use postern_store::records::{SHARDS_A_STEP, Scanned};

use crate::visit::{Visit, together};

/// What a step costs beside reading its accounts.
const HOPS_A_STEP: usize = SHARDS_A_STEP + 2;

/// Goes on after a key of the directory for as many `hops` as there are. It gives the key that it has reached, or `None`
/// at the end.
pub(crate) async fn run(visit: &Visit<'_>, mut after: String, hops: &mut usize) -> Result<Option<String>, Failure> {
    while *hops > HOPS_A_STEP {
        *hops -= HOPS_A_STEP;
        match step(visit, &after, hops).await? {
            Some(next) => after = next,
            None => return Ok(None),
        }
    }
    Ok(Some(after))
}

async fn step(visit: &Visit<'_>, after: &str, hops: &mut usize) -> Result<Option<String>, Failure> {
    let Scanned { rows, mut next } = visit.records.entries(after).await?;
    if rows.is_empty() {
        return Ok(next);
    }
    let subjects = rows.iter().map(|(_, subject)| subject.clone()).collect();
    let mut unlisted: BTreeSet<String> = visit.records.unlisted(subjects).await?.into_iter().collect();
    let mut due = Vec::new();
    for (key, subject) in &rows {
        due.extend(unlisted.take(subject));
        if due.len() == *hops {
            next = Some(key.clone());
            break;
        }
    }
    *hops -= due.len();
    let found = together(due.iter().map(|subject| visit.desk.read(subject))).await?;
    let listings: Vec<_> = found.iter().map(|it| it.listing()).filter(|it| it.summary.is_some()).collect();
    if !listings.is_empty() {
        visit.records.list(listings).await?;
    }
    Ok(next)
}
