//! A sign-in, its stages, and the moves between them.

use postern_server::{
    limits::MINUTE,
    secrets::{Random, digest},
};
use postern_wire::{Millis, from_base64url};
use serde::{Deserialize, Serialize};

use super::{Newcomer, Next, Owed, Password, Person, Place, Purpose, Sent, Step, Trip};
use crate::{
    account::{Federated, Profile},
    address::Address,
};

/// Longer than a code lives, so that a late answer is offered a new code and keeps its `next`.
const LIFETIME: Millis = 60 * MINUTE;
/// A first proof is good for this long. A finished sign-in is remembered for as long.
const ONCE_PROVED: Millis = 15 * MINUTE;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SignIn {
    /// All that has to come out the same in a repeat is derived from this. It is never stored.
    secret: String,
    pub(crate) expires_at: Millis,
    /// It orders a browser's sign-ins.
    pub(crate) touched_at: Millis,
    /// The digest of the value that began it, by which a caller may name it too.
    pub(crate) ticket: Option<String>,
    /// What it was begun or proved with: a code, an invitation or a provider's round trip.
    pub(crate) source: Option<String>,
    /// The session that the browser had when it began.
    pub(crate) under: Option<String>,
    pub(crate) next: Next,
    pub(crate) goal: Goal,
    pub(crate) stage: Stage,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Goal {
    SignIn,
    Recover,
    /// Adding a factor, from this session.
    Enrol(String),
    /// Changing the account's address, from this session.
    Move(String),
    /// Linking a provider, from this session. Its own cookie may not come back with the browser.
    Link {
        subject: String,
        session: String,
    },
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stage {
    Naming(Option<Linking>),
    /// The browser has gone to a provider.
    Away(Trip),
    Proving(Sent, Option<Linking>),
    /// They have no account, and the host has yet to say whether one is made.
    Vouched(Newcomer, Option<Linking>),
    Proved(Person, Owed),
    Done(Finished),
}

/// An identity to link, if the account that is proved has this address.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Linking {
    pub(crate) identity: Federated,
    pub(crate) address: Address,
    /// Asking for a code gives a sign-in more time, and the provider's word none. `None` in an earlier release's cookie.
    #[serde(default)]
    pub(crate) expires_at: Option<Millis>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Finished {
    Session {
        subject: String,
        attempt: String,
        at: Millis,
        code_for_there: Option<String>,
    },
    Recovered,
    /// An address was proved, which is no way in here.
    Confirmed,
    /// A factor, a provider or an address was added from the account's page.
    Changed,
}

impl Goal {
    pub(crate) fn of(purpose: Purpose) -> Self {
        if purpose == Purpose::Recovery { Self::Recover } else { Self::SignIn }
    }
}

impl SignIn {
    /// The same `seed` gives the same sign-in.
    pub(crate) fn new(seed: &str, next: Next, goal: Goal, now: Millis) -> Self {
        let (secret, stage) = (digest(seed.as_bytes()), Stage::Naming(None));
        Self {
            secret,
            expires_at: now + LIFETIME,
            touched_at: now,
            ticket: None,
            source: None,
            under: None,
            next,
            goal,
            stage,
        }
    }

    /// The same, as if `seed` had begun it.
    pub(crate) fn seeded(self, seed: &str) -> Self {
        Self { secret: digest(seed.as_bytes()), ..self }
    }

    /// What of it has not expired.
    pub(crate) fn left_at(mut self, now: Millis) -> Option<Self> {
        if let Stage::Naming(linking) | Stage::Proving(_, linking) | Stage::Vouched(_, linking) = &mut self.stage {
            linking.take_if(|it| *it.expires_at.get_or_insert(self.expires_at) <= now);
        }
        (now < self.expires_at).then_some(self)
    }

    /// What forms and links name it by. It is no secret.
    pub(crate) fn id(&self) -> String {
        self.derived("id").chars().take(22).collect()
    }

    pub(crate) fn is_named(&self, name: &str) -> bool {
        self.id() == name || self.ticket == Some(digest(name.as_bytes()))
    }

    pub(crate) fn derived(&self, purpose: &str) -> String {
        digest(format!("{} {purpose}", self.secret).as_bytes())
    }

    pub(crate) fn derived_bytes(&self, purpose: &str) -> Random {
        from_base64url(&self.derived(purpose)).and_then(|bytes| bytes.first_chunk().copied()).unwrap_or_default()
    }

    pub(crate) fn linking(&self) -> Option<&Linking> {
        match &self.stage {
            Stage::Naming(linking) | Stage::Proving(_, linking) | Stage::Vouched(_, linking) => linking.as_ref(),
            _ => None,
        }
    }

    /// The identity that waits for this address to be proved.
    pub(crate) fn link_for(&self, email: &str) -> Option<&Federated> {
        self.linking().filter(|it| it.address.is(email)).map(|it| &it.identity)
    }

    pub(crate) fn sent(&self) -> Option<&Sent> {
        if let Stage::Proving(sent, _) = &self.stage { Some(sent) } else { None }
    }

    pub(crate) fn owed(&self) -> Option<&Owed> {
        if let Stage::Proved(_, owed) = &self.stage { Some(owed) } else { None }
    }

    pub(crate) fn has_set_password(&self) -> bool {
        matches!(
            self.stage,
            Stage::Proved(Person { password: Password::Set, .. }, _) | Stage::Done(Finished::Recovered)
        )
    }

    /// The account that it is for, once that is known.
    pub(crate) fn subject(&self) -> Option<&str> {
        match (&self.stage, &self.goal) {
            (Stage::Proved(Person { subject, .. }, _) | Stage::Done(Finished::Session { subject, .. }), _)
            | (_, Goal::Link { subject, .. }) => Some(subject),
            _ => None,
        }
    }

    pub(crate) fn place_of(&self, step: Step) -> Place {
        let due = match &self.stage {
            Stage::Naming(_) | Stage::Away(_) => return Place::NotYet,
            Stage::Proving(..) => Some(Step::Code),
            Stage::Proved(_, owed) => owed.step(),
            Stage::Vouched(..) | Stage::Done(_) => None,
        };
        match due {
            Some(due) if step == due => Place::Due,
            Some(due) if step > due => Place::NotYet,
            _ => Place::Passed,
        }
    }

    /// Whether a session of this account, which another tab has opened since it began, does for it too.
    pub(crate) fn is_settled_by(&self, session: &str, subject: &str, profile: &Profile) -> bool {
        let is_for_them = match &self.stage {
            Stage::Proving(sent, None) => profile.goes_by(&sent.name),
            Stage::Proved(person, Owed::SecondProof { .. } | Owed::Terms(_) | Owed::Room) => {
                person.subject == subject && person.link.is_none()
            }
            _ => false,
        };
        is_for_them && self.may_be_settled_by(session)
    }

    pub(crate) fn may_be_settled_by(&self, session: &str) -> bool {
        self.goal == Goal::SignIn && !self.next.is_step_up && self.under.as_deref() != Some(session)
    }

    pub(crate) fn leave(&mut self, trip: Trip, now: Millis) {
        (self.source, self.expires_at, self.stage) = (Some(trip.derived("state")), now + LIFETIME, Stage::Away(trip));
    }

    pub(crate) fn await_code(&mut self, sent: Sent, now: Millis) {
        (self.source, self.expires_at) = (Some(sent.challenge.handle().id), now + LIFETIME);
        self.stage = Stage::Proving(sent, self.linking().cloned());
    }

    pub(crate) fn vouch(&mut self, newcomer: Newcomer, now: Millis) {
        (self.expires_at, self.stage) = (self.proof_ends(now), Stage::Vouched(newcomer, self.linking().cloned()));
    }

    /// A first proof lasts no longer for having waited.
    fn proof_ends(&self, now: Millis) -> Millis {
        if matches!(self.stage, Stage::Vouched(..)) { self.expires_at } else { now + ONCE_PROVED }
    }

    pub(crate) fn prove(&mut self, mut person: Person, now: Millis) {
        person.link = self.link_for(&person.email).cloned();
        (self.expires_at, self.stage) = (self.proof_ends(now), Stage::Proved(person, Owed::Unknown));
    }

    pub(crate) fn ask_for(&mut self, step: Owed) {
        if let Stage::Proved(_, owed) = &mut self.stage {
            *owed = step;
        }
    }

    pub(crate) fn finish(&mut self, finished: Finished, now: Millis) {
        (self.stage, self.expires_at) = (Stage::Done(finished), now + ONCE_PROVED);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{names::LoginName, sign_in::Challenge};

    fn waiting(goal: Goal, is_step_up: bool) -> SignIn {
        let mut next = Next::account("");
        next.is_step_up = is_step_up;
        let mut sign_in = SignIn { under: Some("old".into()), ..SignIn::new("seed", next, goal, 0) };
        let challenge = Challenge { shard: 0, expires_at: 0, secret: [0; 16], drawn_at: None, sends: 1, sent_at: 0 };
        let name = LoginName::Address(Address::parse("a@müller.example").unwrap());
        sign_in.await_code(Sent { challenge, name, purpose: Purpose::SignIn, by_sms: false }, 0);
        sign_in
    }

    #[test]
    fn a_newer_session_of_the_same_mailbox_settles_a_plain_sign_in_and_no_other() {
        let (own, other) = ("a@xn--mller-kva.example", "b@xn--mller-kva.example");
        for (goal, is_step_up, session, email, is_settled) in [
            (Goal::SignIn, false, "new", own, true),
            (Goal::SignIn, false, "new", other, false),
            (Goal::SignIn, false, "old", own, false),
            (Goal::SignIn, true, "new", own, false),
            (Goal::Recover, false, "new", own, false),
        ] {
            let profile = Profile { email: email.into(), ..Profile::default() };
            assert_eq!(waiting(goal, is_step_up).is_settled_by(session, "usr", &profile), is_settled);
        }
    }

    #[test]
    fn an_identity_from_an_earlier_cookie_waits_as_long_as_that_cookie_would_have() {
        let stage = r#"{ "naming": {
            "identity": { "provider": "corp", "key": "k", "label": "l" },
            "address": { "spelt": "a@example.com", "mailbox": "a@example.com" }
        } }"#;
        let earlier = SignIn { stage: serde_json::from_str(stage).unwrap(), ..waiting(Goal::SignIn, false) };
        let renewed = SignIn { expires_at: 2 * LIFETIME, ..earlier.left_at(1).unwrap() };
        let waits = |now| renewed.clone().left_at(now).unwrap().linking().is_some();
        assert_eq!([LIFETIME - 1, LIFETIME].map(waits), [true, false]);
    }

    #[test]
    fn an_earlier_step_is_a_repeat_and_a_later_one_has_to_wait() {
        let mut sign_in = waiting(Goal::SignIn, false);
        let places = |it: &SignIn| [Step::Code, Step::Password, Step::Terms].map(|step| it.place_of(step));
        assert_eq!(places(&sign_in), [Place::Due, Place::NotYet, Place::NotYet]);
        sign_in.prove(Person::new("usr", &Profile::default(), String::new(), None), 0);
        sign_in.ask_for(Owed::Password { optional: false });
        assert_eq!(places(&sign_in), [Place::Passed, Place::Due, Place::NotYet]);
    }
}
