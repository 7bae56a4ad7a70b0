//! The Durable Objects: the real store on real SQL, behind hops that fail, with alarms that ring in virtual time.

use std::{
    cell::RefCell,
    collections::BTreeMap,
    rc::{Rc, Weak},
};

use async_trait::async_trait;
use futures_channel::oneshot;
use futures_util::future::{Either, select};
use postern_server::{Runtime, Server, Unavailable};
use postern_store::{Answer, Class, Heard, Object, Row, Transport};

use crate::{Sabotage, Sqlite, world::World};

/// How far ahead of the Worker's an object's clock may be.
pub const SKEW: u64 = 2000;

type Name = (Class, String);

struct Running {
    disk: Sqlite,
    object: Object<Sqlite>,
    skew: u64,
    /// By the object's own clock. It outlives a restart.
    alarm: Option<u64>,
    listeners: Vec<(String, oneshot::Sender<()>)>,
}

#[derive(Clone)]
pub struct Objects {
    world: Rc<World>,
    pub sabotage: Option<Sabotage>,
    running: Rc<RefCell<BTreeMap<Name, Running>>>,
    /// The server that an alarm finds in its isolate. It holds these objects in turn.
    pub server: Rc<RefCell<Weak<Server>>>,
}

impl Objects {
    pub fn new(world: &Rc<World>, sabotage: Option<Sabotage>) -> Self {
        Self { world: Rc::clone(world), sabotage, running: Rc::default(), server: Rc::default() }
    }

    pub fn dump(&self) -> String {
        self.running.borrow().values().map(|running| running.disk.dump()).collect()
    }

    /// Some columns of a table's rows, in every object that has the table, each with that object's name.
    pub fn rows(&self, table: &str, columns: &str) -> Vec<(String, Row)> {
        let all = self.running.borrow();
        let rows = all.iter().map(|((_, name), running)| (name, running.disk.rows(table, columns)));
        rows.flat_map(|(name, rows)| rows.into_iter().map(|row| (name.clone(), row))).collect()
    }

    /// Lends the object, which may just have restarted, with the time on its clock.
    fn enter<T>(&self, name: &Name, work: impl FnOnce(&mut Running, u64) -> Result<T, Unavailable>) -> T {
        let mut all = self.running.borrow_mut();
        let running = all.entry(name.clone()).or_insert_with(|| {
            let (disk, skew) = (Sqlite::open(self.sabotage), self.world.below(SKEW));
            Running { object: Object::new(name.0, disk.clone()), disk, skew, alarm: None, listeners: Vec::new() }
        });
        if self.world.fault(2) {
            (running.object, running.listeners) = (Object::new(name.0, running.disk.clone()), Vec::new());
        }
        work(running, self.world.now() + running.skew).expect("an object failed by itself")
    }

    fn step(&self, name: &Name, call: &str, listener: oneshot::Sender<()>) -> Answer {
        self.enter(name, |running, now| {
            let answer = running.object.call(call, now)?;
            self.ring_by(name, running, answer.sweep_at);
            for (_, told) in running.listeners.extract_if(.., |(topic, _)| Some(&*topic) == answer.announces.as_ref()) {
                let _ = told.send(());
            }
            running.listeners.extend(answer.listens_to.clone().map(|topic| (topic, listener)));
            Ok(answer)
        })
    }

    fn ring_by(&self, name: &Name, running: &mut Running, time: Option<u64>) {
        let Some(time) = time.filter(|time| running.alarm.is_none_or(|due| *time < due)) else { return };
        running.alarm = Some(time);
        let (objects, name) = (self.clone(), name.clone());
        let lateness = if self.world.fault(10) { self.world.below(20_000) } else { 0 };
        let pause = time.saturating_sub(self.world.now() + running.skew) + lateness;
        self.world.spawn(async move {
            objects.world.sleep(pause).await;
            if objects.running.borrow()[&name].alarm == Some(time) {
                objects.alarm(&name).await;
            }
        });
    }

    /// The same steps as the Worker's object takes.
    async fn alarm(&self, name: &Name) {
        let due = self.enter(name, |running, now| {
            let ((_, next_sweep), (due, next_try)) = (running.object.sweep(now)?, running.object.due_follow_ups(now)?);
            running.alarm = None;
            self.ring_by(name, running, next_sweep.into_iter().chain(next_try).min());
            Ok(due)
        });
        let server = self.server.borrow().upgrade();
        if let Some(server) = server.filter(|_| !due.is_empty()) {
            let settled = server.see_through(&due).await;
            // The object may restart before it has noted them.
            if !self.world.fault(5) {
                self.enter(name, |running, now| running.object.settle(settled, now));
            }
        }
    }

    async fn hop(
        &self,
        class: Class,
        name: &str,
        call: &str,
        listener: oneshot::Sender<()>,
    ) -> Result<Answer, Unavailable> {
        self.world.idle(if self.world.fault(5) { 400 } else { 20 }).await;
        if self.world.fault(3) {
            return Err(Unavailable("The call was lost.".into()));
        }
        let kind = call.split('"').nth(1).unwrap_or_default();
        let answer = self.world.trap.cross(kind, || self.step(&(class, name.into()), call, listener)).await?;
        self.world.idle(20).await;
        if self.world.fault(3) { Err(Unavailable("The reply was lost.".into())) } else { Ok(answer) }
    }
}

#[async_trait(?Send)]
impl Transport for Objects {
    async fn call(&self, class: Class, name: &str, call: &str) -> Result<String, Unavailable> {
        Ok(self.hop(class, name, call, oneshot::channel().0).await?.reply)
    }

    fn reaches_objects(&self) -> bool {
        true
    }

    fn can_listen(&self) -> bool {
        true
    }

    async fn listen(&self, class: Class, name: &str, call: &str, limit: u64) -> bool {
        matches!(self.call_or_listen(class, name, call, limit).await, Ok(Heard::Reply(_) | Heard::Waited(true)))
    }

    async fn call_or_listen(&self, class: Class, name: &str, call: &str, limit: u64) -> Result<Heard, Unavailable> {
        let (listener, told) = oneshot::channel();
        let answer = self.hop(class, name, call, listener).await?;
        if answer.listens_to.is_none() {
            return Ok(Heard::Reply(answer.reply));
        }
        let is_cut = matches!(select(told, Box::pin(self.world.sleep(limit))).await, Either::Left((Err(_), _)));
        Ok(Heard::Waited(!is_cut))
    }
}
