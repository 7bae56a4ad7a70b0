//! How a change came out.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Verdict {
    Done,
    /// Done, and it was the first: a new account, a first factor, or a browser not seen before.
    New,
    /// It has been done before.
    Already,
    Refused,
    /// The guard does not hold, or the session has ended.
    Stale,
}

impl Verdict {
    pub(super) fn of(is_done: bool) -> Self {
        if is_done { Self::Done } else { Self::Refused }
    }

    pub(crate) fn is_done(self) -> bool {
        matches!(self, Self::Done | Self::New)
    }
}
