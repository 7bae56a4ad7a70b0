//! Sends a code to prove an address or a phone, and judges an answer to it.
//!
//! A code is derived and not drawn, so that a repeat or a resend has the same one without its being stored.

use postern_server::{
    Failure, Unavailable,
    audit::{Event, Kind},
    follow_ups::Home,
    limits::{HOUR, Limit},
    pin,
    secrets::digest,
};
use postern_wire::Millis;

use crate::{
    account::REPEAT_WINDOW,
    codes::{CodeChange, CodeChanged, CodeStep, Sending, Tried, Way},
    messages,
    sign_in::{Challenge, Goal, Owed, SignIn},
    store::as_challenge,
    visit::{Visit, mistake},
};

const TOO_SOON: &str = "A code was sent a moment ago.";

/// A code that is to be sent.
pub(crate) struct Errand<'a> {
    pub(crate) kind: &'static str,
    /// With `None` every step is taken but nothing is sent, and no answer works.
    pub(crate) to: Option<&'a str>,
    /// The code works only with this after it.
    pub(crate) bound: &'a str,
    pub(crate) subject: Option<&'a str>,
    /// Whether the caller waits for the message, and so may learn that it failed.
    pub(crate) is_prompt: bool,
    pub(crate) link: &'a dyn Fn(&Challenge, &str) -> Option<String>,
}

pub(crate) struct Dispatched {
    pub(crate) challenge: Challenge,
    /// The first try at the message. The alarm makes the others.
    pub(crate) delivery: Result<(), Unavailable>,
}

/// One send, by the number that its repeats share.
pub(crate) struct Turn {
    nth: u32,
    ticket: String,
}

impl Turn {
    /// `None` if the request repeats the send that `last` came from. A form says how many sends it has seen. For any
    /// other caller, it is the pause between sends that tells.
    pub(crate) fn after(
        visit: &Visit,
        sign_in: &SignIn,
        last: Option<&Challenge>,
        is_first_form: bool,
    ) -> Result<Option<Self>, Failure> {
        let (seen, pause) = (visit.text("sends")?.parse::<u32>().ok(), visit.server.settings.lifetimes.sign_in_resend);
        let window = if is_first_form { REPEAT_WINDOW } else { pause };
        let is_repeat =
            |last: &Challenge| seen.map_or(visit.server.now() < last.sent_at + window, |seen| seen < last.sends);
        let nth = last.map_or(0, |last| last.sends) + 1;
        let ticket =
            if seen.is_none() && window == 0 { visit.random() } else { sign_in.derived(&format!("send {nth}")) };
        Ok((!last.is_some_and(is_repeat)).then_some(Self { nth, ticket }))
    }

    /// Counts a message to `who`. Each `kind` has its own pause, so that a sign-in does not hold up its second step.
    pub(crate) async fn count(&self, visit: &Visit<'_>, kind: &str, who: &str) -> Result<(), Failure> {
        messages::require_mail(visit)?;
        visit.count_start().await?;
        let (server, key) = (visit.server, format!("{kind} {who}"));
        let (window, complaint) = (server.settings.lifetimes.sign_in_resend, TOO_SOON);
        let pause = Limit { name: "sign_in_resend", most: 1, window, complaint };
        pause.count_once(server, visit.request, &key, &self.ticket).await?;
        self.count_hourly(visit, &key).await
    }

    async fn count_hourly(&self, visit: &Visit<'_>, key: &str) -> Result<(), Failure> {
        let (most, complaint) =
            (visit.server.settings.limits.sign_in_codes_per_hour, "Too many codes were sent to this address.");
        Limit { name: "sign_in_codes", most, window: HOUR, complaint }
            .count_once(visit.server, visit.request, key, &self.ticket)
            .await
    }

    /// Sends `last` again while it can be typed, and otherwise a new code.
    pub(crate) async fn send(
        &self,
        visit: &Visit<'_>,
        sign_in: &SignIn,
        last: Option<&Challenge>,
        errand: &Errand<'_>,
    ) -> Result<Dispatched, Failure> {
        let (server, now) = (visit.server, visit.server.now());
        if let Some(last) = last.filter(|it| it.drawn_at.is_some())
            && let Some(dispatched) = self.dispatch(visit, last.clone(), errand, CodeStep::Resend).await?
        {
            return Ok(dispatched);
        }
        let derived = sign_in.derived_bytes(&format!("code {} {}", errand.kind, self.ticket));
        // That one is spent if this form has been through a whole sign-in before. A repeat is not counted, so it must
        // not be able to draw any number of others.
        let minute = now / REPEAT_WINDOW;
        for secret in [derived, sign_in.derived_bytes(&format!("code {} {} {minute}", errand.kind, self.ticket))] {
            let shard = server.secrets.current().route(&secret, server.settings.shards);
            let expires_at = now + server.settings.lifetimes.sign_in_code;
            let challenge = Challenge { shard, expires_at, secret, drawn_at: Some(now), sends: 0, sent_at: now };
            if let Some(dispatched) = self.dispatch(visit, challenge, errand, CodeStep::Send).await? {
                return Ok(dispatched);
            }
        }
        Err(Failure::limited(TOO_SOON, REPEAT_WINDOW - now % REPEAT_WINDOW))
    }

    async fn dispatch(
        &self,
        visit: &Visit<'_>,
        challenge: Challenge,
        errand: &Errand<'_>,
        step: fn(Sending) -> CodeStep,
    ) -> Result<Option<Dispatched>, Failure> {
        let (server, drawn_at) = (visit.server, challenge.drawn_at.unwrap_or_default());
        let code = digits(visit, &challenge, drawn_at, errand.to.unwrap_or_default());
        let lifetime = server.settings.lifetimes.sign_in_code;
        let answer =
            pin::hash(&challenge.secret, &errand.to.map_or("none".into(), |_| format!("{code}{}", errand.bound)));
        let follow_ups = errand.to.map_or_else(Vec::new, |to| {
            let message = messages::with_code(visit, errand.kind, to, code.clone(), (errand.link)(&challenge, &code));
            let message = messages::queue(visit, &message, lifetime);
            let event = errand.subject.into_iter().fold(Event::new(Kind::CodeSent), Event::account);
            vec![if errand.is_prompt { message.prompt(true) } else { message }, server.report(visit.request, event)]
        });
        let sending = Sending {
            ticket: digest(self.ticket.as_bytes()),
            answer,
            drawn_at,
            valid_until: server.now() + lifetime,
            follow_ups,
        };
        let changed =
            visit.accounts.store.change_code(CodeChange { at: challenge.handle(), step: step(sending) }).await?;
        let delivery = server.follow_up(Home::Pending(challenge.shard), &changed.follow_ups, visit.accounts).await;
        let challenge = Challenge { drawn_at: changed.live_since, sends: self.nth, sent_at: server.now(), ..challenge };
        Ok((changed.tried == Tried::Right).then_some(Dispatched { challenge, delivery }))
    }
}

/// The holder of the cookie knows the challenge, so the root secret has a part in this. So has the recipient: a name
/// may lead to somebody else by the time of a resend.
fn digits(visit: &Visit, challenge: &Challenge, drawn_at: Millis, to: &str) -> String {
    let parts = [challenge.secret.as_slice(), &drawn_at.to_le_bytes(), to.as_bytes()];
    let bytes = visit.server.secrets.current().derive_bytes("sign-in code", &parts.concat());
    format!("{:06}", u128::from_le_bytes(bytes) % 1_000_000)
}

/// Sends a code to somebody who has already proved who they are. `None` for a repeat.
pub(crate) async fn send_to_person(
    visit: &Visit<'_>,
    sign_in: &SignIn,
    last: Option<&Challenge>,
    kind: &'static str,
    to: &str,
) -> Result<Option<Dispatched>, Failure> {
    let Some(turn) = Turn::after(visit, sign_in, last, false)? else { return Ok(None) };
    let turn = Turn { ticket: format!("{} {to}", turn.ticket), ..turn };
    // By account and not by recipient, or one account could text any number of phones.
    // Recovery has a count of its own, so that somebody who has the password cannot use up the owner's codes.
    let counted = format!("{kind} {} {}", to.contains('@'), sign_in.goal == Goal::Recover);
    turn.count(visit, &counted, sign_in.subject().unwrap_or_default()).await?;
    // A recipient that the person has only named may be anybody's, and many accounts may name it.
    if !matches!(sign_in.owed(), Some(Owed::SecondProof { .. })) {
        turn.count_hourly(visit, &format!("named {to}")).await?;
    }
    let errand =
        Errand { kind, to: Some(to), bound: "", subject: sign_in.subject(), is_prompt: true, link: &|_, _| None };
    turn.send(visit, sign_in, last, &errand).await.map(Some)
}

pub(crate) async fn attempt(
    visit: &Visit<'_>,
    sign_in: &SignIn,
    challenge: &Challenge,
    typed: &str,
    bound: &str,
    way: Way,
) -> Result<CodeChanged, Failure> {
    let code = pin::read(typed).ok_or_else(|| mistake("Enter the 6 digits of the code."))? + bound;
    let step = CodeStep::Try { answer: pin::hash(&challenge.secret, &code), by: sign_in.id(), way };
    let (store, change) = (&*visit.accounts.store, CodeChange { at: challenge.handle(), step });
    Ok(if challenge.drawn_at.is_some() { store.change_code(change).await } else { as_challenge(store, &change).await }?)
}

/// Takes the code that `send_to_person` sent.
pub(crate) async fn check(visit: &Visit<'_>, sign_in: &SignIn, challenge: &Challenge) -> Result<(), Failure> {
    require_right(visit, &attempt(visit, sign_in, challenge, visit.text("code")?, "", Way::Typed).await?.tried)
}

/// The same, where the code wins a login name. Guesses at it count with those of a sign-in by that name.
pub(crate) async fn check_for_name(
    visit: &Visit<'_>,
    sign_in: &SignIn,
    challenge: &Challenge,
    name: &str,
) -> Result<(), Failure> {
    let daily = daily_cap(visit);
    daily.pass(visit.server, visit.request, name, false).await?;
    let tried = attempt(visit, sign_in, challenge, visit.text("code")?, "", Way::Typed).await?.tried;
    daily.pass(visit.server, visit.request, name, matches!(tried, Tried::Wrong { .. })).await?;
    require_right(visit, &tried)
}

/// Each new code brings five new tries, so wrong ones are also capped by the day.
pub(crate) fn daily_cap(visit: &Visit) -> Limit {
    let lockout = visit.lockout("wrong_sign_in_codes");
    Limit { most: lockout.most.saturating_mul(4), window: 24 * HOUR, ..lockout }
}

pub(crate) fn require_right(visit: &Visit, tried: &Tried) -> Result<(), Failure> {
    let description = match tried {
        Tried::Right => return Ok(()),
        Tried::Wrong { tries_left: 0 } => "That code is wrong, and it was the last try. Ask for a new code.".into(),
        Tried::Wrong { tries_left: 1 } => "That code is wrong. You have 1 try left.".into(),
        Tried::Wrong { tries_left } => format!("That code is wrong. You have {tries_left} tries left."),
        Tried::Gone => "That code has expired or is used up. Ask for a new code.".into(),
    };
    visit.audit(Kind::WrongCode, None);
    Err(Failure::invalid_grant(description))
}
