//! A 6-digit code: how it is drawn, read and judged.

use postern_wire::{Millis, text::narrow};
use serde::{Deserialize, Serialize};

use crate::{
    Runtime,
    secrets::{digest, same},
    time::MINUTE,
};

pub const TRIES: u32 = 5;
pub(crate) const LIFETIME: Millis = 5 * MINUTE;

pub fn draw(runtime: &dyn Runtime) -> String {
    format!("{:06}", runtime.random_below(1_000_000))
}

/// The digits in what a person typed or pasted, if they are a code.
pub fn read(typed: &str) -> Option<String> {
    let code: String = typed.chars().map(narrow).filter(|c| c.is_alphanumeric()).collect();
    (code.len() == 6 && code.bytes().all(|b| b.is_ascii_digit())).then_some(code)
}

/// `salt` must not be stored beside it, or the six digits could be found from it.
pub fn hash(salt: &[u8], code: &str) -> String {
    digest(&[salt, code.as_bytes()].concat())
}

/// A code that works once, for five minutes, within five tries. Its JSON is a stored format.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Pin {
    hash: String,
    expires_at: Millis,
    tries_left: u32,
}

impl Pin {
    pub(crate) fn new(hash: String, now: Millis) -> Self {
        Self { hash, expires_at: now + LIFETIME, tries_left: TRIES }
    }

    pub(crate) fn is_live(&self, now: Millis) -> bool {
        self.tries_left > 0 && now < self.expires_at
    }

    /// A wrong answer uses up a try. After a right one, the caller has to retire the code.
    pub(crate) fn attempt(&mut self, hash: &str, now: Millis) -> bool {
        let is_right = self.is_live(now) && same(hash.as_bytes(), self.hash.as_bytes());
        self.tries_left = self.tries_left.saturating_sub((!is_right).into());
        is_right
    }
}
