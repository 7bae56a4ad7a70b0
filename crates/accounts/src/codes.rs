//! A code that was sent to an address or a phone, and every change to it as a function with no I/O.
//!
//! It can be typed once and its link opened once. Each use records which sign-in made it, so that for a minute the
//! same one may present it again.

use postern_server::{follow_ups::FollowUp, pending::Handle, pin, secrets::same};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::account::REPEAT_WINDOW;

/// How many sends are remembered, to tell a repeat of one from another.
const SENDS_KEPT: usize = 8;

/// The outcome of one try at a challenge.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Tried {
    Right,
    Wrong {
        tries_left: u32,
    },
    /// Unknown, expired, answered or out of tries.
    Gone,
}

/// Its JSON is a stored format.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct SentCode {
    /// A keyed hash.
    answer: String,
    drawn_at: Millis,
    valid_until: Millis,
    tries_left: u32,
    sends: Vec<String>,
    typed: Option<Use>,
    opened: Option<Use>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Use {
    by: String,
    at: Millis,
}

#[derive(Serialize, Deserialize)]
pub struct CodeChange {
    pub at: Handle,
    pub(crate) step: CodeStep,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum CodeStep {
    /// Stores a new code, unless a repeat of this call already has.
    Send(Sending),
    /// Sends the same code again, with its full lifetime and the tries that it has left.
    Resend(Sending),
    Try {
        answer: String,
        by: String,
        way: Way,
    },
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Sending {
    pub(crate) ticket: String,
    pub(crate) answer: String,
    pub(crate) drawn_at: Millis,
    pub(crate) valid_until: Millis,
    /// The message, and its audit event.
    pub(crate) follow_ups: Vec<FollowUp>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Way {
    Typed,
    /// In the browser that asked, or where nobody will need the digits.
    Link,
    /// The digits stay good for the sign-in that asked.
    LinkElsewhere,
}

#[derive(Serialize, Deserialize)]
pub struct CodeChanged {
    /// For a send: `Right` if the code is live, and `Gone` if it takes a new one.
    pub(crate) tried: Tried,
    /// When the stored code was drawn, if it can still be typed.
    pub(crate) live_since: Option<Millis>,
    /// To be recorded in the change's transaction.
    pub follow_ups: Vec<FollowUp>,
}

impl CodeChange {
    pub fn adds_row(&self) -> bool {
        matches!(self.step, CodeStep::Send(_))
    }

    pub fn apply(&self, stored: &mut Option<SentCode>, now: Millis) -> CodeChanged {
        let (tried, follow_ups) = match (&self.step, stored.as_mut()) {
            (CodeStep::Send(sending), None) => {
                *stored = Some(SentCode::new(sending));
                (Tried::Right, sending.follow_ups.clone())
            }
            (CodeStep::Send(_), Some(code)) if code.can_be_typed(now) => (Tried::Right, Vec::new()),
            (CodeStep::Resend(sending), Some(code)) if code.can_be_typed(now) && code.drawn_at == sending.drawn_at => {
                (Tried::Right, code.resend(sending))
            }
            (CodeStep::Try { answer, by, way }, Some(code)) => (code.attempt(answer, by, *way, now), Vec::new()),
            _ => (Tried::Gone, Vec::new()),
        };
        CodeChanged {
            tried,
            live_since: stored.as_ref().filter(|it| it.can_be_typed(now)).map(|it| it.drawn_at),
            follow_ups,
        }
    }
}

impl SentCode {
    fn new(Sending { ticket, answer, drawn_at, valid_until, .. }: &Sending) -> Self {
        let (answer, sends) = (answer.clone(), vec![ticket.clone()]);
        Self {
            answer,
            drawn_at: *drawn_at,
            valid_until: *valid_until,
            tries_left: pin::TRIES,
            sends,
            typed: None,
            opened: None,
        }
    }

    /// When its row may go.
    pub fn expires_at(&self) -> Millis {
        self.typed.iter().chain(&self.opened).map(|it| it.at + REPEAT_WINDOW).fold(self.valid_until, Millis::max)
    }

    fn can_be_typed(&self, now: Millis) -> bool {
        self.typed.is_none() && self.tries_left > 0 && now < self.valid_until
    }

    fn resend(&mut self, sending: &Sending) -> Vec<FollowUp> {
        if self.sends.contains(&sending.ticket) {
            return Vec::new();
        }
        self.sends.drain(..self.sends.len().saturating_sub(SENDS_KEPT - 1));
        self.sends.push(sending.ticket.clone());
        (self.answer, self.valid_until) = (sending.answer.clone(), self.valid_until.max(sending.valid_until));
        sending.follow_ups.clone()
    }

    fn attempt(&mut self, answer: &str, by: &str, way: Way, now: Millis) -> Tried {
        let is_right = same(answer.as_bytes(), self.answer.as_bytes());
        let is_repeat = self.typed.iter().chain(&self.opened).any(|it| it.by == by && now < it.at + REPEAT_WINDOW);
        // Nobody guesses a link, so wrong digits do not use it up.
        let is_unused = match way {
            Way::Typed => self.can_be_typed(now),
            Way::Link | Way::LinkElsewhere => self.typed.is_none() && self.opened.is_none() && now < self.valid_until,
        };
        let used = Some(Use { by: by.into(), at: now });
        match way {
            _ if is_right && is_repeat => {}
            _ if !is_unused => return Tried::Gone,
            _ if !is_right => {
                self.tries_left = self.tries_left.saturating_sub(1);
                return Tried::Wrong { tries_left: self.tries_left };
            }
            Way::Typed | Way::Link => self.typed = used,
            Way::LinkElsewhere => self.opened = used,
        }
        Tried::Right
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Row(Option<SentCode>);

    fn sending(ticket: &str, valid_until: Millis) -> Sending {
        let follow_ups = vec![crate::task::reconcile(String::new(), "", 0)];
        Sending { ticket: ticket.into(), answer: "right".into(), drawn_at: 7, valid_until, follow_ups }
    }

    impl Row {
        fn sent() -> Self {
            let mut row = Self(None);
            assert!(row.take(CodeStep::Send(sending("first", 300_000)), 0).follow_ups.len() == 1);
            row
        }

        fn take(&mut self, step: CodeStep, now: Millis) -> CodeChanged {
            CodeChange { at: Handle { shard: 0, expires_at: 0, id: String::new() }, step }.apply(&mut self.0, now)
        }

        fn attempt(&mut self, answer: &str, by: &str, way: Way, now: Millis) -> Tried {
            self.take(CodeStep::Try { answer: answer.into(), by: by.into(), way }, now).tried
        }
    }

    #[test]
    fn a_repeated_send_mails_nothing_and_a_resend_adds_time_but_no_tries() {
        let mut row = Row::sent();
        assert_eq!(row.attempt("wrong", "a", Way::Typed, 1), Tried::Wrong { tries_left: 4 });
        let steps = [
            CodeStep::Send(sending("first", 9)),
            CodeStep::Resend(sending("2", 500_000)),
            CodeStep::Resend(sending("2", 900_000)),
        ];
        assert_eq!(steps.map(|step| row.take(step, 2).follow_ups.len() == 1), [false, true, false]);
        assert_eq!(row.attempt("wrong", "a", Way::Typed, 499_999), Tried::Wrong { tries_left: 3 });
        assert_eq!(row.attempt("right", "a", Way::Typed, 500_000), Tried::Gone);
    }

    #[test]
    fn only_the_sign_in_that_spent_it_may_present_it_again_and_only_for_a_minute() {
        let mut row = Row::sent();
        let tries =
            [("right", "a", 1), ("right", "b", 2), ("wrong", "a", 3), ("right", "a", 60_000), ("right", "a", 60_001)];
        let outcomes = tries.map(|(answer, by, now)| row.attempt(answer, by, Way::Typed, now) == Tried::Right);
        assert_eq!(outcomes, [true, false, false, true, false]);
        assert_eq!(row.attempt("right", "b", Way::LinkElsewhere, 4), Tried::Gone);
    }

    #[test]
    fn a_link_that_is_opened_elsewhere_works_once_and_leaves_the_digits_good() {
        let mut row = Row::sent();
        let uses = [("phone", Way::LinkElsewhere), ("tablet", Way::LinkElsewhere), ("desk", Way::Typed)];
        assert_eq!(uses.map(|(by, way)| row.attempt("right", by, way, 1)), [Tried::Right, Tried::Gone, Tried::Right]);
    }

    #[test]
    fn with_its_tries_used_up_it_takes_a_new_code_but_its_link_works() {
        let mut row = Row::sent();
        for _ in 0..5 {
            row.attempt("wrong", "a", Way::Typed, 1);
        }
        assert_eq!(row.take(CodeStep::Resend(sending("2", 500_000)), 2).tried, Tried::Gone);
        assert_eq!([Way::Typed, Way::Link].map(|way| row.attempt("right", "a", way, 3)), [Tried::Gone, Tried::Right]);
    }
}
