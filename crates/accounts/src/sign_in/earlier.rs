//! The cookies and links of release 0.1.0, which work until they expire. These types are its formats.

use postern_server::secrets::{Random, Sealed, digest};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use super::{Challenge, Goal, Linking, Next, Owed, Password, Person, Purpose, Sent, SignIn, Stage, Trial, Trip};
use crate::{
    account::{Federated, Method},
    address::Address,
    names::LoginName,
    terms_list::Listed,
};

/// It holds the JSON of a [`Flow`].
#[derive(Serialize, Deserialize)]
pub(crate) struct FlowCookie(String);

impl Sealed for FlowCookie {
    const PREFIX: &'static str = "pst_fl_";
}

#[derive(Serialize, Deserialize)]
pub(crate) struct AwayCookie {
    provider: String,
    secret: [u8; 32],
    expires_at: Millis,
    next: String,
    linking: Option<(String, String)>,
}

impl Sealed for AwayCookie {
    const PREFIX: &'static str = "pst_aw_";
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Link {
    sent: FlowSent,
    code: String,
    next: String,
}

impl Sealed for Link {
    const PREFIX: &'static str = "pst_ml_";
}

#[derive(Deserialize)]
struct Flow {
    id: String,
    expires_at: Millis,
    next: String,
    goal: Goal,
    step: FlowStep,
    person: Option<FlowPerson>,
    link: Option<(Federated, String)>,
    channels: Vec<String>,
    offers_password: bool,
    has_set_password: bool,
    has_weak_password: bool,
    trusts_device: bool,
    is_far_away: bool,
}

#[derive(Deserialize)]
struct FlowPerson {
    subject: String,
    email: String,
    epoch: u32,
    amr: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum FlowStep {
    Start,
    Code(FlowSent),
    Mfa { methods: Vec<Method>, sent: Option<(Method, Challenge)> },
    Password { optional: bool },
    Enrol { trial: Option<Trial> },
    BackupCodes,
    Terms { ids: Vec<Listed> },
    SessionLimit,
}

#[derive(Serialize, Deserialize)]
struct FlowSent {
    challenge: FlowChallenge,
    address: String,
    purpose: Purpose,
    by_sms: bool,
}

#[derive(Serialize, Deserialize)]
struct FlowChallenge {
    shard: u16,
    expires_at: Millis,
    secret: Random,
}

impl FlowSent {
    fn into_sent(self) -> Option<Sent> {
        let FlowChallenge { shard, expires_at, secret } = self.challenge;
        let challenge = Challenge { shard, expires_at, secret, drawn_at: None, sends: 1, sent_at: 0 };
        Some(Sent {
            challenge,
            name: LoginName::Address(Address::parse(&self.address).ok()?),
            purpose: self.purpose,
            by_sms: self.by_sms,
        })
    }
}

impl FlowCookie {
    /// It has no secret, and its id is stored. So what has to be secret comes from `seed`.
    pub(crate) fn into_sign_in(self, seed: impl Fn(&str) -> String) -> Option<SignIn> {
        let flow: Flow = serde_json::from_str(&self.0).ok()?;
        let mut sign_in = SignIn::new(&seed(&flow.id), Next::at(&flow.next)?, flow.goal, 0);
        let linking = flow.link.and_then(|(identity, email)| {
            Some(Linking { identity, address: Address::parse(&email).ok()?, expires_at: None })
        });
        let backup_seed = sign_in.derived_bytes("backup codes");
        sign_in.stage = Stage::Naming(linking);
        let owed = match flow.step {
            FlowStep::Start => None,
            FlowStep::Code(sent) => {
                sign_in.await_code(sent.into_sent()?, 0);
                None
            }
            FlowStep::Mfa { methods, sent } => Some(Owed::SecondProof { methods, sent }),
            FlowStep::Password { optional } => Some(Owed::Password { optional }),
            FlowStep::Enrol { trial } => Some(Owed::Factor(trial.map(|trial| (trial, backup_seed)))),
            FlowStep::BackupCodes => Some(Owed::BackupCodes(None)),
            FlowStep::Terms { ids } => Some(Owed::Terms(ids)),
            FlowStep::SessionLimit => Some(Owed::Room),
        };
        if let Some((FlowPerson { subject, email, epoch, amr }, owed)) = flow.person.zip(owed) {
            let password = match (flow.has_set_password, flow.has_weak_password, flow.offers_password) {
                (true, ..) => Password::Set,
                (_, true, _) => Password::Weak,
                (.., true) => Password::Offered,
                _ => Password::Settled,
            };
            let person = Person {
                subject,
                email,
                epoch,
                attempt: flow.id,
                amr,
                provider: None,
                passkey: None,
                channels: flow.channels,
                link: None,
                password,
                is_far_away: flow.is_far_away,
                trusts_device: flow.trusts_device,
                was_alerted: false,
                code_for_there: None,
            };
            sign_in.prove(person, 0);
            sign_in.ask_for(owed);
        }
        sign_in.expires_at = flow.expires_at;
        Some(sign_in)
    }
}

impl AwayCookie {
    pub(crate) fn into_sign_in(self) -> Option<SignIn> {
        let goal = self.linking.map_or(Goal::SignIn, |(subject, session)| Goal::Link { subject, session });
        let (trip, seed) =
            (Trip { provider: self.provider, secret: self.secret, expires_at: self.expires_at }, digest(&self.secret));
        let mut sign_in = SignIn::new(&seed, Next::at(&self.next)?, goal, 0);
        sign_in.leave(trip, 0);
        sign_in.expires_at = self.expires_at;
        Some(sign_in)
    }
}

impl Link {
    pub(crate) fn into_parts(self) -> Option<(Sent, String, Next)> {
        Some((self.sent.into_sent()?, self.code, Next::at(&self.next)?))
    }
}

#[cfg(test)]
mod tests;
