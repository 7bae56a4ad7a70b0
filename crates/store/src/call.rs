//! What the Worker can ask of an object. Each call stands beside its table, and `calls.rs` lists them.
//!
//! An object may run the previous release for minutes after a deploy. So a call's JSON never changes its meaning: add
//! calls, or fields that may be absent. An unknown call fails, and its request gets a 503.

use postern_server::{Unavailable, follow_ups::FollowUp};
use postern_wire::Millis;
use serde::{Serialize, de::DeserializeOwned};

use crate::sql::{Database, from_json, to_json};

pub(crate) trait Call: Serialize + DeserializeOwned {
    type Reply: Serialize + DeserializeOwned;

    /// It is frequent, and holds no code, token or password, so it may travel where a log could see it.
    const IS_BRIEF: bool = false;

    /// It writes with one statement, after all else that can fail, and records no follow-up. So it needs no transaction.
    const WRITES_ONCE: bool = false;

    fn read_reply(json: &str) -> Result<Self::Reply, Unavailable> {
        from_json(json)
    }

    fn effect(&self) -> Effect;

    /// One transaction.
    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable>;
}

/// What a call may do to the database.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effect {
    Reads,
    /// Changes rows that are there, so on an empty database it does nothing.
    Updates,
    Inserts,
}

/// A reply, and what the object has to do beside giving it.
pub(crate) struct Outcome<R> {
    pub(crate) reply: R,
    pub(crate) duties: Duties,
}

#[derive(Default)]
pub(crate) struct Duties {
    /// A row expires then.
    pub(crate) wake_at: Option<Millis>,
    /// A topic that the caller listens to, and how many may.
    pub(crate) listens_to: Option<(String, usize)>,
    pub(crate) announces: Option<String>,
    /// To be recorded in the call's transaction.
    pub(crate) follow_ups: Vec<FollowUp>,
}

impl<R: Serialize> Outcome<R> {
    pub(crate) fn of(reply: R) -> Self {
        Self { reply, duties: Duties::default() }
    }

    pub(crate) fn waking_at(mut self, time: impl Into<Option<Millis>>) -> Self {
        self.duties.wake_at = time.into();
        self
    }

    pub(crate) fn announcing<'a>(mut self, topic: impl Into<Option<&'a str>>) -> Self {
        self.duties.announces = topic.into().map(Into::into);
        self
    }

    pub(crate) fn recording<'a>(mut self, follow_ups: impl IntoIterator<Item = &'a FollowUp>) -> Self {
        self.duties.follow_ups.extend(follow_ups.into_iter().cloned());
        self
    }

    pub(crate) fn in_json(self) -> Outcome<String> {
        Outcome { reply: to_json(&self.reply), duties: self.duties }
    }
}

impl Outcome<bool> {
    /// Whether there is something to wait for. If there is, the caller becomes a listener in the same step.
    pub(crate) fn listening(is_waiting: bool, topic: &str, most: usize) -> Self {
        Self {
            reply: is_waiting,
            duties: Duties { listens_to: is_waiting.then(|| (topic.into(), most)), ..Duties::default() },
        }
    }
}

/// Writes a released call's fields as the list that its JSON is. A derived `Deserialize` reads either form.
macro_rules! written_as_list {
    ($call:ident: $($field:ident),*) => {
        impl serde::Serialize for $call {
            fn serialize<S: serde::Serializer>(&self, json: S) -> Result<S::Ok, S::Error> {
                ($(&self.$field),*).serialize(json)
            }
        }
    };
}
pub(crate) use written_as_list;
