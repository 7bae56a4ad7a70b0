//! Virtual time, the one source of chance, and the tasks that run in them.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeMap,
    rc::Rc,
};

use futures_channel::oneshot;
use futures_executor::{LocalPool, LocalSpawner};
use futures_util::{future::LocalBoxFuture, task::LocalSpawnExt};
use postern_server::Runtime;
use serde_json::Value;

use crate::trap::Trap;

const START: u64 = 1_800_000_000_000;
const LONGEST_RUN: u64 = 3_600_000;

pub struct World {
    now: Cell<u64>,
    faults_end: u64,
    pub rng: RefCell<fastrand::Rng>,
    timers: RefCell<BTreeMap<u64, Vec<oneshot::Sender<()>>>>,
    spawner: LocalSpawner,
    pub logs: RefCell<Vec<String>>,
    pub trap: Trap,
}

impl World {
    pub fn new(seed: u64, faults_last: u64) -> (Rc<Self>, LocalPool) {
        let (pool, rng) = (LocalPool::new(), fastrand::Rng::with_seed(seed).into());
        let world = Self {
            now: START.into(),
            faults_end: START + faults_last,
            rng,
            timers: Default::default(),
            spawner: pool.spawner(),
            logs: Default::default(),
            trap: Trap::default(),
        };
        (world.into(), pool)
    }

    /// `None` if `main` has not ended within an hour.
    pub fn run<T: 'static>(&self, pool: &mut LocalPool, main: impl Future<Output = T> + 'static) -> Option<T> {
        let (done, mut result) = oneshot::channel();
        self.spawn(async { drop(done.send(main.await)) });
        let end = self.now.get() + LONGEST_RUN;
        loop {
            pool.run_until_stalled();
            if let Some(value) = result.try_recv().unwrap() {
                return Some(value);
            }
            let (time, due) = self.timers.borrow_mut().pop_first().filter(|(time, _)| *time < end)?;
            self.now.set(time);
            drop(due);
        }
    }

    pub fn spawn(&self, task: impl Future<Output = ()> + 'static) {
        self.spawner.spawn_local(task).unwrap();
    }

    pub async fn sleep(&self, time: u64) {
        let (ring, rung) = oneshot::channel();
        self.timers.borrow_mut().entry(self.now.get() + time).or_default().push(ring);
        let _ = rung.await;
    }

    pub fn below(&self, bound: u64) -> u64 {
        self.rng.borrow_mut().u64(..bound)
    }

    pub async fn idle(&self, most: u64) {
        self.sleep(self.below(most)).await;
    }

    /// The audit events that have an id, each once.
    pub fn reported_changes(&self) -> Vec<Value> {
        let logs = self.logs.borrow();
        let events = logs.iter().filter(|line| line.contains("\"id\":")).map(|line| line.parse::<Value>().unwrap());
        events.map(|event| (event["id"].to_string(), event)).collect::<BTreeMap<_, _>>().into_values().collect()
    }

    /// How long the faults will go on for.
    pub fn faults_left(&self) -> u64 {
        self.faults_end.saturating_sub(self.now.get())
    }

    pub fn fault(&self, percent: u64) -> bool {
        self.faults_left() > 0 && self.below(100) < percent
    }
}

impl Runtime for World {
    fn now(&self) -> u64 {
        self.now.get()
    }

    fn fill_random(&self, bytes: &mut [u8]) {
        self.rng.borrow_mut().fill(bytes);
    }

    fn log(&self, line: &str) {
        self.logs.borrow_mut().push(line.into());
    }

    fn pause(&self, time: u64) -> LocalBoxFuture<'_, ()> {
        Box::pin(self.sleep(time))
    }

    fn after_reply(&self, work: LocalBoxFuture<'static, ()>) {
        self.spawn(work);
    }
}
