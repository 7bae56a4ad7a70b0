//! The other side's time, for what this side has to date: DPoP proofs and client assertions.

use postern_wire::Millis;

/// A `Date` header is whole seconds and spends time on the way, so a smaller difference says nothing.
const NOISE: u32 = 15;

/// The seconds by which the other side's clock is ahead of ours.
#[derive(Clone, Copy, Default)]
pub(crate) struct Offset(pub(crate) i32);

impl Offset {
    /// What `date` shows, if that is news.
    pub(crate) fn corrected(self, date: Option<u64>, now: Millis) -> Option<Self> {
        let shown = i32::try_from(date?.cast_signed().saturating_sub((now / 1000).cast_signed())).ok()?;
        (shown.abs_diff(self.0) > NOISE).then_some(Self(shown))
    }

    /// In seconds since the epoch.
    pub(crate) fn time(self, now: Millis) -> u64 {
        (now / 1000).saturating_add_signed(self.0.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_real_difference_corrects_the_clock() {
        let date = Some(1_800_000_000);
        let corrected = |known, now: u64| Offset(known).corrected(date, now * 1000).map(|it| it.0);
        assert_eq!([1_799_999_700, 1_800_000_300].map(|now| corrected(0, now)), [Some(300), Some(-300)]);
        assert_eq!([corrected(0, 1_800_000_005), corrected(300, 1_799_999_700)], [None, None]);
        assert_eq!(corrected(300, 1_800_000_000), Some(0));
    }
}
