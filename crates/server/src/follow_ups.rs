//! What has to happen elsewhere once a change has committed in its home object.
//!
//! A follow-up is recorded in the change's own transaction. The request tries it at once, and the object's alarm until
//! it is settled or given up. So each is safe to repeat, and none holds a secret in the clear.

use std::rc::Rc;

use async_trait::async_trait;
use futures_util::future::LocalBoxFuture;
use postern_wire::{Millis, base64url};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    Server, Unavailable,
    audit::{Event, Stored},
    backchannel::Notice,
    http::Request,
    identity::Identity,
    time::HOUR,
};

/// A mail API remembers an idempotency key for this long.
pub const GIVEN_UP_AFTER: Millis = 24 * HOUR;

pub type Work = LocalBoxFuture<'static, Result<(), Unavailable>>;

/// Its JSON is a stored format.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FollowUp {
    pub id: String,
    pub give_up_at: Millis,
    /// Whether the reply waits for the first try.
    pub is_prompt: bool,
    task: Task,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Task {
    Report(Box<Stored>),
    Logout(Notice),
    /// The identity wrote it, and does it. `name` is for the log.
    Identity {
        name: String,
        task: Value,
    },
}

/// The object in which a change committed.
#[derive(Clone)]
pub enum Home {
    Account(String),
    Pending(u16),
    /// By its name.
    Directory(String),
}

#[async_trait(?Send)]
pub trait FollowUpStore {
    /// These are done, and the alarm need not try them.
    async fn settle(&self, home: &Home, ids: &[String]) -> Result<(), Unavailable>;
}

impl FollowUp {
    pub fn for_identity(id: String, give_up_at: Millis, name: &str, task: Value) -> Self {
        Self { id, give_up_at, is_prompt: false, task: Task::Identity { name: name.into(), task } }
    }

    /// Tells a client that the session with this `sid` has ended.
    #[doc(hidden)]
    pub fn for_logout(client_id: &str, subject: &str, session: &str, now: Millis) -> Self {
        let task =
            Task::Logout(Notice { client_id: client_id.into(), subject: subject.into(), session: session.into() });
        Self { id: format!("logout {session} {client_id}"), give_up_at: now + GIVEN_UP_AFTER, is_prompt: false, task }
    }

    pub fn prompt(self, is_prompt: bool) -> Self {
        Self { is_prompt, ..self }
    }

    fn name(&self) -> &str {
        match &self.task {
            Task::Report(_) => "an audit event",
            Task::Logout(_) => "a logout notice",
            Task::Identity { name, .. } => name,
        }
    }
}

impl Server {
    #[doc(hidden)]
    pub fn follow_up_id(&self) -> String {
        base64url(&self.runtime().random::<16>())
    }

    /// The audit event of a change, to be recorded with it.
    #[doc(hidden)]
    pub fn report(&self, request: &Request, event: Event) -> FollowUp {
        let task = Task::Report(Box::new(self.stamped(request, event).into()));
        // Beginning it logs it. What is left is to keep it, which no reply waits for.
        let is_prompt = self.ports.journal.is_none();
        FollowUp { id: self.follow_up_id(), give_up_at: self.now() + GIVEN_UP_AFTER, is_prompt, task }
    }

    /// Gives what a change has recorded its first try. It fails if a prompt one did, which the alarm will try again.
    #[doc(hidden)]
    pub async fn follow_up(
        &self,
        home: Home,
        recorded: &[FollowUp],
        identity: &dyn Identity,
    ) -> Result<(), Unavailable> {
        let (mut done, mut later, mut outcome) = (Vec::new(), Vec::new(), Ok(()));
        for follow_up in recorded {
            let work = self.begin(follow_up, identity).await;
            if !follow_up.is_prompt {
                later.push((follow_up.id.clone(), work));
            } else if let Err(unavailable) = work.await {
                outcome = Err(unavailable);
            } else {
                done.push(follow_up.id.clone());
            }
        }
        let (runtime, store) = (Rc::clone(self.runtime()), self.ports.follow_ups.clone());
        if later.is_empty() && (done.is_empty() || store.is_none()) {
            return outcome;
        }
        self.runtime().after_reply(Box::pin(async move {
            for (id, work) in later {
                match work.await {
                    Ok(()) => done.push(id),
                    Err(Unavailable(cause)) => runtime.warn(&cause),
                }
            }
            if let Some(store) = store.filter(|_| !done.is_empty())
                && let Err(Unavailable(cause)) = store.settle(&home, &done).await
            {
                runtime.warn(&cause);
            }
        }));
        outcome
    }

    /// The same, for a change that no identity has made.
    #[doc(hidden)]
    pub async fn follow_up_own(&self, home: Home, recorded: &[FollowUp]) -> Result<(), Unavailable> {
        self.follow_up(home, recorded, &*self.ports.identity).await
    }

    /// The alarm's try. It gives the ids of those that need no other: the done, and the given up.
    #[doc(hidden)]
    pub async fn see_through(&self, due: &[FollowUp]) -> Vec<String> {
        let mut settled = Vec::new();
        for follow_up in due {
            // A late report is still true, but a late message may hold a code that is dead.
            if follow_up.give_up_at <= self.now() && !matches!(follow_up.task, Task::Report(_)) {
                self.runtime().alarm(&format!(
                    "Gave up on {} ({}). Earlier lines say why.",
                    follow_up.name(),
                    follow_up.id
                ));
            } else if let Err(Unavailable(cause)) = self.begin(follow_up, &*self.ports.identity).await.await {
                self.runtime().warn(&format!("Will try {} ({}) again. {cause}", follow_up.name(), follow_up.id));
                continue;
            }
            settled.push(follow_up.id.clone());
        }
        settled
    }

    /// Does what needs the server, and gives the rest, which may outlive the reply.
    async fn begin(&self, follow_up: &FollowUp, identity: &dyn Identity) -> Work {
        match &follow_up.task {
            Task::Report(event) => {
                let event = event.clone().into_event(&follow_up.id);
                let keeping = self.ports.journal.as_ref().map(|journal| journal.keep(&event));
                self.ports.audit.record(event);
                keeping.unwrap_or_else(|| Box::pin(std::future::ready(Ok(()))))
            }
            Task::Logout(notice) => match notice.signed(self).await {
                Ok(Some(delivery)) => Box::pin(delivery.send()),
                nothing => Box::pin(std::future::ready(nothing.map(drop))),
            },
            Task::Identity { task, .. } => identity.follow_up(self, &follow_up.id, task),
        }
    }
}
