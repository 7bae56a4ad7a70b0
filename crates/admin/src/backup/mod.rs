//! Export and import, a page at a time. `docs/backups.md` has the format.

mod export;
mod line;
mod restore;
mod rows;
mod run;

pub(crate) use export::export;
use postern_server::{Failure, http::Response};
use serde::Deserialize;
use serde_json::Value;

use crate::visit::{Visit, mistake};

/// The longest body that an import takes.
pub(crate) const LARGEST_PAGE: usize = 1024 * 1024;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Page {
    /// Of an export.
    lines: Option<Vec<String>>,
    /// Another system's.
    users: Option<Vec<Value>>,
    cursor: Option<String>,
    check: bool,
    dry_run: bool,
    with_grants: bool,
    verified: bool,
    mail: bool,
    again: bool,
}

pub(crate) async fn import(visit: &Visit<'_>) -> Result<Response, Failure> {
    let page = visit.body::<Page>();
    let run = run::resume(visit, page.as_ref().and_then(|page| page.cursor.as_deref()), run::Import::default)?;
    if visit.request.body.is_none() {
        return Err(mistake("A page of an import may take 1 MB at most.").with_status(413));
    }
    // Serde's own message may quote the body, which may hold a password's hash.
    let keys = "lines or users, and any of cursor, check, dry_run, with_grants, verified, mail and again";
    let page = page.ok_or_else(|| mistake(format!("Send a JSON object with {keys}.")))?;
    // Each is about the other kind of file, and whoever sends it expects something that will not happen.
    let reply = match (&page.lines, &page.users) {
        (Some(_), None) if page.verified || page.mail => Err(mistake("verified and mail are not for an export.")),
        (Some(_), None) if page.again => Err(mistake("again is not for an export.")),
        (None, Some(_)) if page.with_grants => Err(mistake("with_grants is only for an export.")),
        (Some(lines), None) => restore::take(visit, run, lines, !page.dry_run, page.with_grants).await,
        (None, Some(users)) => {
            let step = match (page.check, page.dry_run) {
                (true, _) => rows::Step::Check,
                (false, true) => rows::Step::Plan,
                (false, false) => rows::Step::Write { sends_mail: page.mail },
            };
            rows::take(visit, run, users, step, page.verified, page.again).await
        }
        _ => Err(mistake("Send either lines or users.")),
    };
    Ok(Response::json(&reply?))
}
