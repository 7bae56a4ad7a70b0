//! Which tries of a typed code are judged.
//!
//! A new code would give a guesser five new tries for ever. So after the first five, each wrong try shuts the door
//! for twice as long as the last did, whatever the code. A few spare tries pass a shut door, and no one caller can
//! take them all, so a guesser leaves the owner some. `docs/pairing.md` works out what a guesser gets.

use std::collections::BTreeMap;

use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    limits::{HOUR, MINUTE},
    pin::TRIES,
};

const LONGEST_DELAY: Millis = 15 * MINUTE;
const FORGOTTEN_AFTER: Millis = 24 * HOUR;

/// Enough for a guesser and the owner. Callers can pose as many, so this is what bounds them.
const SPARE_TRIES: u32 = 2 * TRIES;
/// What a caller that has been wrong gets back from the owner: too few to use the new code up.
const SECOND_CHANCES: u32 = 2;
const MOST_CALLERS: usize = 1024;

/// The wrong tries of all callers, in every process. Its JSON is a stored format.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Failures {
    failures: u32,
    failed_at: Millis,
}

impl Failures {
    fn are_forgotten(self, now: Millis) -> bool {
        now >= self.failed_at.saturating_add(FORGOTTEN_AFTER)
    }

    fn shut_until(self) -> Millis {
        self.failed_at.saturating_add((1000 << self.failures.saturating_sub(TRIES).min(20)).min(LONGEST_DELAY))
    }
}

pub(super) struct Door {
    pub(super) record: Failures,
    spare: u32,
    /// For each caller that has been wrong, how many of the spare tries it may still take.
    shares: BTreeMap<String, u32>,
}

impl Door {
    pub(super) fn new(record: Failures) -> Self {
        Self { record, spare: SPARE_TRIES, shares: BTreeMap::new() }
    }

    fn share_of(&self, caller: &str) -> u32 {
        self.shares.get(caller).copied().unwrap_or(TRIES)
    }

    pub(super) fn admits(&self, caller: &str, now: Millis) -> bool {
        now >= self.record.shut_until() || self.spare.min(self.share_of(caller)) > 0
    }

    pub(super) fn count_wrong(&mut self, caller: &str, now: Millis) {
        if self.record.are_forgotten(now) {
            *self = Self::new(Failures::default());
        }
        self.record = Failures { failures: self.record.failures.saturating_add(1), failed_at: now };
        let share = self.share_of(caller);
        self.spare = self.spare.saturating_sub(share.min(1));
        if self.shares.len() >= MOST_CALLERS {
            self.shares.pop_first();
        }
        self.shares.insert(caller.into(), share.saturating_sub(1));
    }

    /// Only the owner's acts lead here.
    pub(super) fn reopen(&mut self) {
        self.spare = SPARE_TRIES;
        self.shares.values_mut().for_each(|share| *share = SECOND_CHANCES.max(*share));
    }

    pub(super) fn forgive(&mut self, caller: &str) {
        self.shares.remove(caller);
    }

    /// The later record wins, so a file that is old, gone or could not be written gives a guesser nothing back.
    pub(super) fn adopt(&mut self, other: Failures) {
        if (other.failed_at, other.failures) > (self.record.failed_at, self.record.failures) {
            self.record = other;
        }
    }
}
