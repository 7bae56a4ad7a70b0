//! An exact count over a sliding window.

use postern_server::limits;
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

/// For each sixtieth of the window that saw hits: when the last of them stops counting, and how many there were.
/// So a row stays small at any limit, and no window ever holds more hits than the limit. Its JSON is a stored format.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Window(Vec<(Millis, u32)>);

impl Window {
    /// Counts the hit if there is room, or says how long until there is.
    pub(crate) fn hit(&mut self, hit: &limits::Hit, now: Millis) -> Option<Millis> {
        let wait = self.wait(hit.most, now);
        if wait.is_none() && hit.counts {
            self.count(hit.window, now);
        }
        wait
    }

    pub(crate) fn wait(&mut self, most: u32, now: Millis) -> Option<Millis> {
        self.0.retain(|(until, _)| now < *until);
        let mut newer = 0_u32;
        for (until, count) in self.0.iter().rev() {
            newer = newer.saturating_add(*count);
            if newer >= most {
                return Some(until - now);
            }
        }
        None
    }

    pub(crate) fn count(&mut self, window: Millis, now: Millis) {
        let (until, slot) = (now + window, (window / 60).max(1));
        match self.0.last_mut() {
            Some((last, count)) if *last / slot >= until / slot => (*last, *count) = (until.max(*last), *count + 1),
            _ => self.0.push((until, 1)),
        }
    }

    pub(crate) fn expires_at(&self) -> Millis {
        self.0.last().map_or(0, |(until, _)| *until)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hit(most: u32) -> limits::Hit {
        limits::Hit { shard: 0, key: "key".into(), most, window: 60_000, counts: true }
    }

    #[test]
    fn the_window_slides() {
        let mut window = Window::default();
        assert_eq!(
            [0, 50_000, 55_000, 60_000, 61_000].map(|now| window.hit(&hit(2), now)),
            [None, None, Some(5_000), None, Some(49_000)]
        );
    }

    #[test]
    fn a_high_limit_keeps_the_row_small() {
        let mut window = Window::default();
        assert!((0..20_000).all(|n| window.hit(&hit(u32::MAX), n * 7).is_none()));
        assert!(window.0.len() <= 61);
    }
}
