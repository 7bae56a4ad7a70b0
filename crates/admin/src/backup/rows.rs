//! Moves in the users of another system, each a row of `email`, `name`, `roles` and `password_hash`.

use postern_accounts::desk::Row;
use postern_server::Failure;
use serde_json::Value;

use super::run::{Import, MOST_ACCOUNTS, Outcome, Reply, Run};
use crate::visit::{Visit, mistake, together};

/// Each message may take three requests to the mail API.
const MOST_WITH_MAIL: usize = 10;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Step {
    /// Says of each row whether it is valid, and takes no hop.
    Check,
    Plan,
    Write {
        sends_mail: bool,
    },
}

pub(super) async fn take(
    visit: &Visit<'_>,
    run: Run<Import>,
    users: &[Value],
    step: Step,
    is_verified: bool,
    again: bool,
) -> Result<Reply, Failure> {
    if !visit.server.has_built_in_users() {
        return Err(mistake("The users here are a host app's, so none can be moved in.").with_status(409));
    }
    let rows = users.iter().zip(1..).map(|(user, place)| {
        (user.get("line").and_then(Value::as_u64).unwrap_or(place), read(visit, user, is_verified))
    });
    let results = match step {
        Step::Check => rows.map(checked).collect(),
        _ => {
            let valid = |(line, row): (u64, Result<Row, String>)| {
                Ok::<_, Failure>((line, row.map_err(|problem| mistake(format!("Line {line}: {problem}.")))?))
            };
            put(visit, &rows.map(valid).collect::<Result<Vec<_>, _>>()?, step, again).await?
        }
    };
    Ok(Reply { taken: results.len(), results, next_cursor: run.cursor(visit), ..Reply::default() })
}

/// A valid row is named by its mailbox, so that the caller can tell two spellings of one.
fn checked((line, row): (u64, Result<Row, String>)) -> Outcome {
    match row {
        Ok(row) => Outcome { line, kind: "account", name: row.mailbox().into(), outcome: "valid", note: None },
        Err(problem) => Outcome { line, kind: "account", name: String::new(), outcome: "invalid", note: Some(problem) },
    }
}

async fn put(visit: &Visit<'_>, rows: &[(u64, Row)], step: Step, again: bool) -> Result<Vec<Outcome>, Failure> {
    let sends_mail = step == Step::Write { sends_mail: true };
    if sends_mail {
        visit.desk.require_mail()?;
    }
    let one = async |(line, row): &(u64, Row)| {
        let arrived = match step {
            Step::Write { .. } => visit.desk.move_in(&visit.admin, row, sends_mail, again).await?,
            _ => visit.desk.plan(row, again).await?,
        };
        Ok(Outcome::of(*line, "account", row.mailbox().into(), arrived))
    };
    together(rows.iter().take(if sends_mail { MOST_WITH_MAIL } else { MOST_ACCOUNTS }).map(one)).await
}

fn read(visit: &Visit, user: &Value, is_verified: bool) -> Result<Row, String> {
    let text = |key: &str| match user.get(key) {
        None | Some(Value::Null) => Ok(""),
        Some(value) => value.as_str().ok_or_else(|| format!("{key} must be text")),
    };
    let roles = match user.get("roles") {
        Some(Value::Array(all)) => all.iter().map(Value::as_str).collect::<Option<_>>().ok_or("roles must be text")?,
        _ => roles_in(text("roles")?, visit.desk.roles_to_give()),
    };
    Row::new(text("email")?, text("name")?, visit.desk.read_roles(&roles, &[])?, text("password_hash")?, is_verified)
}

/// A cell has them with commas, semicolons, bars or spaces between. A role's own name may have a space.
fn roles_in<'a>(cell: &'a str, known: &[String]) -> Vec<&'a str> {
    let split = |piece: &'a str| match known.iter().any(|role| role.eq_ignore_ascii_case(piece.trim())) {
        true => vec![piece],
        false => piece.split_whitespace().collect(),
    };
    cell.split([',', ';', '|']).flat_map(split).collect()
}
