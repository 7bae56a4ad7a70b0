//! Keeps the audit log. Each process gathers what it is told, and stores it after its replies.
//!
//! The report of a stored change is sent until it is kept. Anything else is lost if its process ends first.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeSet,
    rc::Rc,
};

use async_trait::async_trait;
use postern_accounts::mail::{Mailer, Message};
use postern_server::{
    Runtime, Unavailable,
    audit::{Event, Kind},
    follow_ups::Work,
    journal::{Journal, Kept},
    settings::{Problem, Table},
};
use postern_store::records::{AppendEvents, Count, DAY, FindEvents, Records, Trouble};
use postern_wire::{Millis, base64url, text::printable};

/// How long an event waits for others to share its hop, and how long a count does.
const EVENTS_WAIT: Millis = 100;
const COUNTS_WAIT: Millis = 5000;

const SHOWN_TO_OWNER: usize = 20;
const MOST_HOLDERS_KNOWN: usize = 10_000;

#[derive(Clone)]
pub struct Recorder(Rc<Shared>);

struct Shared {
    records: Rc<Records>,
    runtime: Rc<dyn Runtime>,
    keep: Millis,
    gathered: RefCell<AppendEvents>,
    /// When what is gathered will be sent.
    due_at: Cell<Option<Millis>>,
    holders: RefCell<Holders>,
}

/// A host's users have no account, so their tokens are all that tells an export where their grants are.
#[derive(Default)]
struct Holders {
    /// How long a grant may go unused. `None` where the users are built in.
    idle: Option<Millis>,
    /// Those that have been noted, each with the day.
    known: BTreeSet<(Millis, String)>,
    new: Vec<String>,
}

/// Refreshes, and what a stranger can cause, come in any number.
fn is_only_counted(event: &Event) -> bool {
    let is_endless = matches!(
        event.kind,
        Kind::Refreshed
            | Kind::SessionRenewed
            | Kind::Started
            | Kind::Expired
            | Kind::BadVerifier
            | Kind::BadChallenge
            | Kind::Replay
            | Kind::Limited
            | Kind::CodeSent
            | Kind::WrongCode
            | Kind::WrongPassword
    );
    is_endless || (event.account_id.is_none() && event.actor_id.is_none())
}

impl Recorder {
    pub fn read(root: &Table, records: Rc<Records>, runtime: Rc<dyn Runtime>) -> Result<Self, Problem> {
        let keep = root.get("EVENTS").table(|table| table.get("keep").seconds(30 * 86_400, 0..=3650 * 86_400))?;
        let (gathered, due_at, holders) = Default::default();
        Ok(Self(Rc::new(Shared { records, runtime, keep, gathered, due_at, holders })))
    }

    /// For a server whose users are a host's. `idle` is how long a grant may go unused.
    pub fn note_holders(&self, idle: Millis) {
        self.0.holders.borrow_mut().idle = Some(idle);
    }

    /// The same mailer, whose failures reach the console.
    pub fn watching(&self, mailer: Rc<dyn Mailer>) -> Rc<dyn Mailer> {
        Rc::new(Watched { mailer, recorder: self.clone() })
    }

    /// `part` is `mail`, or a hook's name. This is kept even when events are not.
    pub fn note_failure(&self, part: &str, cause: &str) {
        let troubles = &mut self.0.gathered.borrow_mut().troubles;
        let earlier: u64 = troubles.extract_if(.., |own| own.part == part).map(|own| own.count).sum();
        let (cause, at) = (printable(cause, 300), self.0.runtime.now());
        troubles.push(Trouble { part: part.into(), cause, count: earlier + 1, at });
        self.send_in(COUNTS_WAIT);
    }

    /// 0 if nothing is kept.
    pub(crate) fn kept_for(&self) -> Millis {
        self.0.keep
    }

    /// With all that this process has been told so far.
    pub(crate) async fn find(&self, mut wanted: FindEvents) -> Result<Vec<Kept>, Unavailable> {
        if self.0.keep == 0 {
            return Ok(Vec::new());
        }
        self.send().await?;
        wanted.since = wanted.since.max(self.0.runtime.now().saturating_sub(self.0.keep));
        self.0.records.events(wanted).await
    }

    pub(crate) async fn send(&self) -> Result<(), Unavailable> {
        let Shared { records, runtime, keep, gathered, due_at, holders } = &*self.0;
        due_at.set(None);
        let (call, subjects) = (gathered.take(), std::mem::take(&mut holders.borrow_mut().new));
        let mut outcome = Ok(());
        if !(call.events.is_empty() && call.counts.is_empty() && call.troubles.is_empty()) {
            outcome = records.append(AppendEvents { keep: *keep, ..call }).await;
        }
        if !subjects.is_empty() {
            let end = runtime.now() + holders.borrow().idle.unwrap_or_default();
            let noted = records.note_holders(subjects, end - end % DAY + 2 * DAY).await;
            outcome = outcome.and(noted.inspect_err(|_| holders.borrow_mut().known.clear()));
        }
        outcome
    }

    fn send_in(&self, wait: Millis) {
        let (now, own) = (self.0.runtime.now(), self.clone());
        // A time that is well past belongs to work that was cut off.
        if self.0.due_at.get().is_some_and(|due| due <= now + wait && now < due + COUNTS_WAIT) {
            return;
        }
        self.0.due_at.set(Some(now + wait));
        self.0.runtime.after_reply(Box::pin(async move {
            own.0.runtime.pause(wait).await;
            if let Err(Unavailable(cause)) = own.send().await {
                own.0.runtime.warn(&format!("Some events are in this log only. {cause}"));
            }
        }));
    }

    fn note_holder(&self, event: &Event, day: Millis) {
        let holders = &mut *self.0.holders.borrow_mut();
        let is_token = holders.idle.is_some() && matches!(event.kind, Kind::Issued | Kind::Refreshed);
        let Some(subject) = event.account_id.as_ref().filter(|_| is_token) else { return };
        if holders.known.len() >= MOST_HOLDERS_KNOWN {
            holders.known.clear();
        }
        if holders.known.insert((day, subject.clone())) {
            holders.new.push(subject.clone());
            self.send_in(EVENTS_WAIT);
        }
    }

    fn kept(&self, event: &Event) -> Kept {
        Kept::of(event.clone(), event.id.clone().unwrap_or_else(|| base64url(&self.0.runtime.random::<16>())))
    }
}

#[async_trait(?Send)]
impl Journal for Recorder {
    fn note(&self, event: &Event) {
        let day = event.at - event.at % DAY;
        self.note_holder(event, day);
        if self.0.keep == 0 {
            return;
        }
        let AppendEvents { events, counts, .. } = &mut *self.0.gathered.borrow_mut();
        if !is_only_counted(event) {
            events.push(self.kept(event));
            return self.send_in(EVENTS_WAIT);
        }
        match counts.iter_mut().find(|own| (own.day, own.kind) == (day, event.kind)) {
            Some(own) => own.count += 1,
            None => counts.push(Count { day, kind: event.kind, count: 1 }),
        }
        self.send_in(COUNTS_WAIT);
    }

    fn keep(&self, event: &Event) -> Work {
        if self.0.keep == 0 || is_only_counted(event) {
            self.note(event);
            return Box::pin(std::future::ready(Ok(())));
        }
        let call = AppendEvents { events: vec![self.kept(event)], keep: self.0.keep, ..AppendEvents::default() };
        let records = Rc::clone(&self.0.records);
        Box::pin(async move { records.append(call).await })
    }

    async fn recent(&self, subject: &str) -> Result<Vec<Kept>, Unavailable> {
        self.find(FindEvents { account: Some(subject.into()), limit: SHOWN_TO_OWNER, ..FindEvents::default() }).await
    }
}

struct Watched {
    mailer: Rc<dyn Mailer>,
    recorder: Recorder,
}

#[async_trait(?Send)]
impl Mailer for Watched {
    async fn send(&self, message: &Message) -> Result<(), Unavailable> {
        self.mailer.send(message).await.inspect_err(|Unavailable(cause)| self.recorder.note_failure("mail", cause))
    }

    fn missing(&self) -> Option<Problem> {
        self.mailer.missing()
    }

    fn is_local(&self) -> bool {
        self.mailer.is_local()
    }

    fn sends_sms(&self) -> bool {
        self.mailer.sends_sms()
    }
}
