//! The stages of a sign-in. Their JSON is in circulation: add only fields that may be absent.

use postern_server::{
    limits::MINUTE,
    pending::Handle,
    secrets::{Random, digest},
};
use postern_wire::{Millis, from_base64url};
use serde::{Deserialize, Serialize};

use super::{Newcomer, Next, Password, Person};
use crate::{
    account::{Factor, Federated, Method, Profile},
    address::Address,
    names::LoginName,
    terms_list::Listed,
};

/// Longer than a code lives, so that a late answer is offered a new code and keeps its `next`.
const LIFETIME: Millis = 60 * MINUTE;
/// A first proof is good for this long. So is a trip to a provider, and a finished sign-in is remembered for as long.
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
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Trip {
    pub(crate) provider: String,
    pub(crate) secret: [u8; 32],
    /// The sign-in outlives it, so that somebody who comes back late keeps their `next`.
    pub(crate) expires_at: Millis,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Purpose {
    #[default]
    SignIn,
    SignUp,
    Recovery,
}

impl Purpose {
    /// Its page, and where that page's form goes.
    pub(crate) fn routes(self) -> (&'static str, &'static str) {
        match self {
            Self::SignIn => ("/auth/login", "/auth/login/email"),
            Self::SignUp => ("/auth/signup", "/auth/signup"),
            Self::Recovery => ("/auth/recovery", "/auth/recovery"),
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Sent {
    pub(crate) challenge: Challenge,
    /// As it was typed. The address behind a username or a phone is not theirs to read yet.
    pub(crate) name: LoginName,
    pub(crate) purpose: Purpose,
    pub(crate) by_sms: bool,
}

/// A code that was sent. Its secret is never stored, so the six digits cannot be found from their hash.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Challenge {
    pub(crate) shard: u16,
    pub(crate) expires_at: Millis,
    pub(crate) secret: Random,
    /// `None` for one from an earlier release, which can be answered once and not sent again.
    #[serde(default)]
    pub(crate) drawn_at: Option<Millis>,
    /// How many times this step has sent a code, and when it last did.
    #[serde(default)]
    pub(crate) sends: u32,
    #[serde(default)]
    pub(crate) sent_at: Millis,
}

/// What a person who has given a first proof is being asked for.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Owed {
    /// A step was passed, and an outage has kept the next from being worked out.
    Unknown,
    SecondProof {
        methods: Vec<Method>,
        sent: Option<(Method, Challenge)>,
    },
    Password {
        optional: bool,
    },
    /// With a trial comes the seed of the backup codes that it will bring.
    Factor(Option<(Trial, Random)>),
    /// To take note of the codes that come from this seed.
    BackupCodes(Option<Random>),
    Terms(Vec<Listed>),
    /// The code that was sent to the address that they are moving to.
    NewAddress(Address, Challenge),
    /// Leave to end another session.
    Room,
}

/// A factor that has not been confirmed.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Trial {
    Totp([u8; 20]),
    Sent(Factor, Challenge),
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

/// The steps, in the order in which they come.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Step {
    Code,
    SecondProof,
    Password,
    Factor,
    BackupCodes,
    Terms,
    NewAddress,
    Room,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Place {
    Due,
    /// Taking it is a repeat.
    Passed,
    NotYet,
}

impl Trip {
    pub(crate) fn new(provider: &str, secret: [u8; 32], now: Millis) -> Self {
        Self { provider: provider.into(), secret, expires_at: now + ONCE_PROVED }
    }

    pub(crate) fn began_at(&self) -> Millis {
        self.expires_at.saturating_sub(ONCE_PROVED)
    }

    pub(crate) fn derived(&self, purpose: &str) -> String {
        digest(&[&self.secret, purpose.as_bytes()].concat())
    }
}

impl Challenge {
    pub(crate) fn handle(&self) -> Handle {
        Handle { shard: self.shard, expires_at: self.expires_at, id: digest(&self.secret) }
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
            Stage::Vouched(..) | Stage::Proved(_, Owed::Unknown) | Stage::Done(_) => return Place::Passed,
            Stage::Proving(..) => Step::Code,
            Stage::Proved(_, Owed::SecondProof { .. }) => Step::SecondProof,
            Stage::Proved(_, Owed::Password { .. }) => Step::Password,
            Stage::Proved(_, Owed::Factor(_)) => Step::Factor,
            Stage::Proved(_, Owed::BackupCodes(_)) => Step::BackupCodes,
            Stage::Proved(_, Owed::Terms(_)) => Step::Terms,
            Stage::Proved(_, Owed::NewAddress(..)) => Step::NewAddress,
            Stage::Proved(_, Owed::Room) => Step::Room,
        };
        if step == due {
            Place::Due
        } else if step < due {
            Place::Passed
        } else {
            Place::NotYet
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
    fn an_earlier_step_is_a_repeat_and_a_later_one_has_to_wait() {
        let mut sign_in = waiting(Goal::SignIn, false);
        let places = |it: &SignIn| [Step::Code, Step::Password, Step::Terms].map(|step| it.place_of(step));
        assert_eq!(places(&sign_in), [Place::Due, Place::NotYet, Place::NotYet]);
        sign_in.prove(Person::new("usr", &Profile::default(), String::new(), None), 0);
        sign_in.ask_for(Owed::Password { optional: false });
        assert_eq!(places(&sign_in), [Place::Passed, Place::Due, Place::NotYet]);
    }
}
