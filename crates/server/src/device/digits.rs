//! The six digits that a person carries from a far approval to the device, and the tries at them.
//!
//! They are derived from the request and the root secret. So nothing is stored, and a repeat shows the same ones. The
//! tries are counted as limits are, which every store can do, a host's own included.

use postern_wire::Millis;

use crate::{
    Server, Unavailable,
    limits::{GUARDING_SHARDS, Limit, MINUTE},
    pending::{Consent, Record},
    pin,
    secrets::{Keys, same},
};

const TRIES: u32 = 3;
/// A count outlasts the digits, even where the store's clock is another.
const COUNTED_FOR: Millis = pin::LIFETIME + MINUTE;

/// What becomes of a poll for an approval that needs digits.
pub(super) enum Verdict {
    Right,
    /// It brought none, or something else than six digits. That costs no try.
    Missing,
    Wrong {
        was_last: bool,
    },
    OutOfTries,
    Late,
}

pub(super) struct Digits<'a> {
    pub(super) server: &'a Server,
    /// The ones that the record was made under.
    pub(super) keys: &'a Keys,
    pub(super) record: &'a Record,
}

impl Digits<'_> {
    pub(super) fn text(&self) -> String {
        let bytes = self.keys.derive_bytes("confirmation code", self.record.handle.id.as_bytes());
        format!("{:06}", u128::from_be_bytes(bytes) % 1_000_000)
    }

    pub(super) async fn judge(&self, consent: &Consent, typed: Option<&str>) -> Result<Verdict, Unavailable> {
        if consent.at.unwrap_or(self.record.asked.at) + pin::LIFETIME <= self.server.now() {
            return Ok(Verdict::Late);
        }
        Ok(match typed.and_then(pin::read) {
            None if self.has_room(Count::Tries, TRIES, false).await? => Verdict::Missing,
            None => Verdict::OutOfTries,
            Some(typed) if same(typed.as_bytes(), self.text().as_bytes()) => {
                if self.take_right().await? {
                    Verdict::Right
                } else {
                    Verdict::OutOfTries
                }
            }
            // One more is counted than is allowed, as the right digits may hold a place.
            Some(_) if self.has_room(Count::Tries, TRIES + 1, true).await? => {
                Verdict::Wrong { was_last: !self.has_room(Count::Tries, TRIES, false).await? }
            }
            Some(_) => Verdict::OutOfTries,
        })
    }

    /// The right digits take a try too: if they only looked, then among many guesses at once they could look before the
    /// others are written. But they take it once, so that sending them again after an outage costs nothing.
    async fn take_right(&self) -> Result<bool, Unavailable> {
        if !self.has_room(Count::Right, 1, false).await? {
            return self.has_room(Count::Tries, TRIES + 1, false).await;
        }
        let is_in_time = self.has_room(Count::Tries, TRIES, true).await?;
        if is_in_time {
            self.has_room(Count::Right, 1, true).await?;
        }
        Ok(is_in_time)
    }

    /// Whether the count is below `most`. If it is, and this `counts`, it goes up by one in the same step.
    async fn has_room(&self, count: Count, most: u32, counts: bool) -> Result<bool, Unavailable> {
        let name = match count {
            Count::Tries => "confirmation_tries",
            Count::Right => "confirmations",
        };
        let limit = Limit { name, most, window: COUNTED_FOR, complaint: "" };
        let hit = limit.hit(self.keys, &self.record.handle.id, GUARDING_SHARDS, counts);
        Ok(self.server.ports.counters.hit(&hit).await?.is_none())
    }
}

#[derive(Clone, Copy)]
enum Count {
    Tries,
    /// One, once the right digits have taken their try.
    Right,
}
