//! For minutes after a deploy, a Worker of one release meets objects of another. The fixture has the calls that the
//! released Worker sent on workerd, each with its object's reply, and today's code has to fit at either end of them.

use std::{
    cell::Cell,
    collections::{BTreeMap, BTreeSet},
};

use async_trait::async_trait;
use futures_util::FutureExt;
use postern_accounts::store::AccountStore;
use postern_server::{
    Unavailable,
    clients::Registry,
    limits::Counters,
    pairing::PairingStore,
    pending::PendingStore,
    secrets::digest,
    tokens::{
        grants::{GrantRef, GrantStore},
        keyring::KeyStore,
    },
};
use postern_simulation::Sqlite;
use postern_store::{Class, Object, Remote, Transport};
use serde_json::{Value, from_value, json};

/// One hop. As a transport it stands in for the released object.
struct Recorded {
    class: Class,
    object: String,
    at: u64,
    call: Value,
    reply: Value,
    is_sent: Cell<bool>,
}

fn recorded() -> Vec<Recorded> {
    let read = |line: &str| {
        let mut it: Value = line.parse().unwrap();
        let class = Class::ALL.into_iter().find(|class| it["class"] == format!("{class:?}")).unwrap();
        let (object, at) = (it["object"].to_string(), it["at"].as_u64().unwrap());
        Recorded { class, object, at, call: it["call"].take(), reply: it["reply"].take(), is_sent: false.into() }
    };
    include_str!("../../fixtures/calls-0.1.0.jsonl").lines().map(read).collect()
}

/// The name of a variant, and what it holds.
fn variant(json: &Value) -> (&str, &Value) {
    let named = json.as_object().and_then(|it| it.iter().next()).map(|(name, held)| (name.as_str(), held));
    named.unwrap_or_else(|| (json.as_str().unwrap(), &Value::Null))
}

/// Whether the release reads `today` as it does `released`. It ignores the fields that it does not know.
fn reads_as(today: &Value, released: &Value) -> bool {
    match (today, released) {
        (Value::Object(today), Value::Object(released)) => {
            // Only the object reads `spent_flows`, and today's keeps each for two minutes longer.
            // Of two endings in one millisecond, today's dates the second a millisecond later.
            let is_kept = |(name, old): (&String, &Value)| {
                let is_next = |new: &Value| name == "ended_at" && new.as_u64() == old.as_u64().map(|at| at + 1);
                today.get(name).is_some_and(|new| name == "spent_flows" || is_next(new) || reads_as(new, old))
            };
            released.iter().all(is_kept)
        }
        (Value::Array(today), Value::Array(released)) => {
            today.len() == released.len() && today.iter().zip(released).all(|(new, old)| reads_as(new, old))
        }
        _ => today == released,
    }
}

#[test]
fn the_fixture_has_every_call_and_every_change_to_an_account_that_the_release_knew() {
    let all = recorded();
    let calls: Vec<_> = all.iter().map(|it| variant(&it.call)).collect();
    let changes = calls.iter().filter(|(name, _)| *name == "account").map(|(_, change)| variant(&change["op"]).0);
    let names = calls.iter().map(|(name, _)| name);
    assert_eq!((all.len(), BTreeSet::from_iter(names).len(), BTreeSet::from_iter(changes).len()), (224, 33, 21));
}

#[test]
fn todays_objects_answer_the_released_worker_as_its_own_did() {
    let (mut objects, mut unlinked) = (BTreeMap::new(), Vec::new());
    for Recorded { class, object, at, call, mut reply, .. } in recorded() {
        // Unlinking now ends the session that came through the provider.
        let unlinks = call.pointer("/account/op/unlink").is_some() && reply["verdict"] == "done";
        if let Some(sessions) = reply.get_mut("sessions").and_then(Value::as_array_mut) {
            unlinked.extend(sessions.iter().filter(|it| unlinks && it["amr"][0] == "fed").map(|it| it["id"].clone()));
            sessions.retain(|session| !unlinked.contains(&session["id"]));
        }
        let object = objects.entry(object).or_insert_with(|| Object::new(class, Sqlite::open(None)));
        let today: Value = object.call(&call.to_string(), at).unwrap().reply.parse().unwrap();
        assert!(reads_as(&today, &reply), "{call}\nwas {reply}\nis  {today}");
    }
}

#[async_trait(?Send)]
impl Transport for Recorded {
    async fn call(&self, class: Class, _: &str, call: &str) -> Result<String, Unavailable> {
        // The directory is sent the hash of a key, and the key that it was given here is the recorded hash.
        let (_, held) = variant(&self.call);
        let key = held.get(0).unwrap_or(held).as_str().filter(|_| class == Class::Directory);
        let call = key.map_or(call.into(), |key| call.replace(&digest(key.as_bytes()), key));
        assert!(class == self.class && reads_as(&call.parse().unwrap(), &self.call), "was {}\nis  {call}", self.call);
        self.is_sent.set(true);
        Ok(self.reply.to_string())
    }

    async fn listen(&self, class: Class, name: &str, call: &str, _: u64) -> bool {
        self.call(class, name, call).await.is_ok()
    }
}

/// Asks the same of today's port, and gives what that made of the reply. A listener is told nothing of it.
async fn ask_again(store: &Remote<Recorded>) -> Value {
    let (name, held) = variant(&store.0.call);
    let nth = |n: usize| held.get(n).unwrap_or(held).clone();
    let texts = [0, 1, 2].map(|n| nth(n).as_str().unwrap_or_default().to_owned());
    let [first, second, third] = &texts;
    let (handle, grant) = (|| from_value(nth(0)).unwrap(), GrantRef { subject: String::new(), id: first.clone() });
    macro_rules! ask {
        ($port:ident::$method:ident($($argument:expr),*)) => {
            json!($port::$method(store, $($argument),*).await.unwrap())
        };
    }
    macro_rules! typed {
        ($n:literal) => {
            from_value(nth($n)).unwrap()
        };
    }
    match name {
        "put" => ask!(PendingStore::put(&typed!(0))),
        "get" => ask!(PendingStore::get(&handle())),
        "lookup" => ask!(PendingStore::lookup(0, first)),
        "view" => ask!(PendingStore::view(&handle(), second, typed!(2))),
        "approve" => ask!(PendingStore::approve(&handle(), &typed!(1))),
        "deny" => ask!(PendingStore::deny(&handle(), second)),
        "poll" => ask!(PendingStore::poll(&typed!(0))),
        "consume" => ask!(PendingStore::consume(&handle(), second)),
        "release" => ask!(PendingStore::release(&handle(), second)),
        "put_challenge" => ask!(AccountStore::put_challenge(&handle(), second, typed!(2))),
        "try_challenge" => ask!(AccountStore::try_challenge(&handle(), second)),
        "account" => ask!(AccountStore::change("", typed!(0))),
        "list_grants" => ask!(AccountStore::apps("")),
        "find" => ask!(AccountStore::find(first)),
        "claim" => ask!(AccountStore::claim(first, second)),
        "unclaim" => ask!(AccountStore::unclaim(first, second)),
        "put_pairing" => ask!(PairingStore::put(&handle(), &typed!(1))),
        "get_pairing" => ask!(PairingStore::get(&handle())),
        "try_pairing" => ask!(PairingStore::attempt(&handle(), second, third)),
        "release_pairing" => ask!(PairingStore::release(&handle(), second)),
        "hit" => ask!(Counters::hit(&typed!(0))),
        "open_grant" => ask!(GrantStore::open(&grant, &typed!(1))),
        "get_grant" => ask!(GrantStore::get(&grant)),
        "refresh_grant" => ask!(GrantStore::refresh(&grant, &typed!(1))),
        "revoke_grant" => ask!(GrantStore::revoke(&grant)),
        "put_client" => ask!(Registry::put(first, &typed!(1), typed!(2))),
        "get_client" => ask!(Registry::get(first)),
        "keep_client" => ask!(Registry::keep_until(first, typed!(1))),
        "load_keys" => ask!(KeyStore::load()),
        "swap_keys" => ask!(KeyStore::swap(&typed!(0))),
        listening => {
            match listening {
                "watch" => drop(PendingStore::watch(store, &handle(), 0).await),
                "watch_pairing" => PairingStore::watch(store, &handle(), 0).await,
                _ => {
                    let ticket: (usize, String, String) = serde_json::from_str(&store.ticket_to_watch(&grant)).unwrap();
                    store.0.listen(Class::ALL[ticket.0], &ticket.1, &ticket.2, 0).await;
                }
            }
            store.0.reply.clone()
        }
    }
}

#[test]
fn todays_worker_writes_each_released_call_as_before_and_reads_the_released_reply() {
    for store in recorded().into_iter().map(Remote) {
        let (read, Recorded { call, reply, is_sent, .. }) = (ask_again(&store).now_or_never().unwrap(), &store.0);
        assert!(is_sent.get() && reads_as(&read, reply), "{call}\nwas {reply}\nis  {read}");
    }
}
