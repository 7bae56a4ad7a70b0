//! One export or import, across its requests. It needs a recent sign-in to begin, and its cursor to go on.

use postern_accounts::desk::Arrived;
use postern_server::{
    Failure,
    limits::{HOUR, MINUTE},
    secrets::Sealed,
};
use postern_wire::Millis;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::visit::{Visit, mistake};

const LONGEST: Millis = 12 * HOUR;

/// Or a cursor that was put by would stand in for a recent sign-in all day.
const LONGEST_PAUSE: Millis = 10 * MINUTE;

/// How many accounts one request adds. Each has an event, which may go to a host's hook, and the Free plan allows a
/// request 50 of those.
pub(super) const MOST_ACCOUNTS: usize = 40;

pub(super) trait Progress: Serialize + DeserializeOwned {
    const PREFIX: &'static str;
}

#[derive(Serialize, Deserialize)]
pub(super) struct Run<P> {
    actor: String,
    began_at: Millis,
    /// When its last request came.
    at: Millis,
    pub(super) progress: P,
}

impl<P: Progress> Sealed for Run<P> {
    const PREFIX: &'static str = P::PREFIX;
}

impl<P: Progress> Run<P> {
    pub(super) fn cursor(&self, visit: &Visit) -> String {
        visit.server.secrets.seal(self)
    }
}

pub(super) fn resume<P: Progress>(
    visit: &Visit,
    cursor: Option<&str>,
    begin: impl FnOnce() -> P,
) -> Result<Run<P>, Failure> {
    let (actor, now) = (&visit.admin.subject, visit.server.now());
    let Some(cursor) = cursor else {
        visit.require_fresh()?;
        return Ok(Run { actor: actor.clone(), began_at: now, at: now, progress: begin() });
    };
    let is_own = |run: &Run<P>| run.actor == *actor && now < (run.began_at + LONGEST).min(run.at + LONGEST_PAUSE);
    let run = visit.server.secrets.open(cursor).filter(is_own).map(|run| Run { at: now, ..run });
    run.ok_or_else(|| mistake("cursor must be your own next_cursor, from the last 10 minutes. Begin again."))
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Import {
    /// The id of the export whose lines have been checked, and how many have.
    pub(super) export: String,
    pub(super) checked: u64,
    /// Its last line was among them.
    pub(super) is_whole: bool,
    /// `Some` once the run is in the audit log, with whether that was with grants.
    pub(super) announced: Option<bool>,
}

impl Progress for Import {
    const PREFIX: &'static str = "pst_im_";
}

#[derive(Default, Serialize)]
pub(super) struct Reply {
    /// How many of those that were sent it has dealt with. The rest have to be sent again.
    pub(super) taken: usize,
    pub(super) results: Vec<Outcome>,
    /// Every line of the export has been checked, and they can now be sent again to be restored.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(super) whole: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) warnings: Vec<String>,
    pub(super) next_cursor: String,
}

#[derive(Serialize)]
pub(super) struct Outcome {
    pub(super) line: u64,
    #[serde(rename = "type")]
    pub(super) kind: &'static str,
    pub(super) name: String,
    pub(super) outcome: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) note: Option<String>,
}

impl Outcome {
    pub(super) fn of(line: u64, kind: &'static str, name: String, arrived: Arrived) -> Self {
        let (outcome, note) = match arrived {
            Arrived::Added => ("added", None),
            Arrived::AddedInYourPlace => {
                let note = "your address leads to this account from now on. Your present sign-in works for one more \
                            day, for the admin API alone";
                ("added", Some(note.into()))
            }
            Arrived::Gone => {
                let note = "it was imported before, and has been deleted or changed its address since. With --again it is \
                            made anew";
                ("kept", Some(note.into()))
            }
            Arrived::Conflict(reason) => ("conflict", Some(reason)),
            _ => ("kept", None),
        };
        Self { line, kind, name, outcome, note }
    }
}
