//! Does the follow-ups that the accounts record. Each may run late, and more than once.

use std::rc::Rc;

use postern_server::{Server, Unavailable, follow_ups::Work};
use serde::Deserialize;
use serde_json::Value;

use crate::{Accounts, account::Op, mail::Message, store::AccountStore, task::Task};

pub(crate) fn begin(accounts: &Accounts, server: &Server, id: &str, task: &Value) -> Work {
    let (store, mailer) = (Rc::clone(&accounts.store), Rc::clone(&accounts.mailer));
    match Task::deserialize(task) {
        Ok(Task::Reconcile { key, subject }) => Box::pin(async move { reconcile(&*store, &key, &subject).await }),
        Ok(Task::List(listing)) => Box::pin(async move { store.list(listing).await }),
        Ok(Task::Send(encrypted)) => {
            let message = server.secrets.all().find_map(|keys| Message::from_stored(&keys.decrypt(&encrypted)?, id));
            let unreadable = || Unavailable("A message was stored under a root secret that is gone.".into());
            Box::pin(async move { mailer.send(&message.ok_or_else(unreadable)?).await })
        }
        Err(_) => Box::pin(async { Err(Unavailable("A later release recorded it.".into())) }),
    }
}

/// Makes the directory agree with the account, which may gain or lose the key at any time. So before the entry is
/// left out, the account is asked once more.
async fn reconcile(store: &dyn AccountStore, key: &str, subject: &str) -> Result<(), Unavailable> {
    if !holds(store, key, subject).await? {
        store.unclaim(key, subject).await?;
        if !holds(store, key, subject).await? {
            return Ok(());
        }
    }
    store.claim(key, subject).await.map(drop)
}

pub(crate) async fn holds(store: &dyn AccountStore, key: &str, subject: &str) -> Result<bool, Unavailable> {
    Ok(store.change(subject, Op::Read.into()).await?.profile.keys().iter().any(|own| own == key))
}
