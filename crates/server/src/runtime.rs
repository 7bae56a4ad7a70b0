//! The port for what a process gives: a clock, randomness, a log and time after the reply.

use futures_util::future::LocalBoxFuture;
use postern_wire::Millis;

pub trait Runtime {
    fn now(&self) -> Millis;

    /// Fills `bytes` from a secure source.
    fn fill_random(&self, bytes: &mut [u8]);

    /// Writes one line to the operator's log.
    fn log(&self, line: &str);

    fn pause(&self, time: Millis) -> LocalBoxFuture<'_, ()>;

    /// Finishes `work` without making the reply wait for it.
    fn after_reply(&self, work: LocalBoxFuture<'static, ()>);
}

impl dyn Runtime + '_ {
    pub fn random<const N: usize>(&self) -> [u8; N] {
        let mut bytes = [0; N];
        self.fill_random(&mut bytes);
        bytes
    }

    /// A number below `bound`, without bias.
    pub fn random_below(&self, bound: u32) -> u32 {
        let bound = bound.max(1);
        loop {
            let drawn = u32::from_le_bytes(self.random());
            if drawn < u32::MAX - u32::MAX % bound {
                return drawn % bound;
            }
        }
    }

    /// Logs that something is lost unless the operator acts.
    pub(crate) fn alarm(&self, message: &str) {
        self.log(&serde_json::json!({ "level": "error", "message": message }).to_string());
    }

    /// Logs something that the operator has to look at.
    pub fn warn(&self, message: &str) {
        self.log(&serde_json::json!({ "level": "warn", "message": message }).to_string());
    }
}

/// For the tests of rules: a clock that stands still, and bytes that differ at each call.
#[cfg(test)]
#[derive(Default)]
pub(crate) struct Counting(std::cell::Cell<u8>);

#[cfg(test)]
impl Runtime for Counting {
    fn now(&self) -> Millis {
        0
    }

    fn fill_random(&self, bytes: &mut [u8]) {
        bytes.fill(self.0.replace(self.0.get().wrapping_add(1)));
    }

    fn log(&self, _: &str) {}

    fn pause(&self, _: Millis) -> LocalBoxFuture<'_, ()> {
        Box::pin(async {})
    }

    fn after_reply(&self, _: LocalBoxFuture<'static, ()>) {}
}
