//! Runs many seeds at once.

use std::{
    ops::Range,
    panic,
    sync::{
        Mutex,
        atomic::{AtomicU64, Ordering},
    },
    thread,
};

use crate::simulate;

/// Runs seeds in order from `first`, for as long as `goes_on` takes the next, and gives how many ran. It tells of each
/// one that fails at once. A panic is a failure, and ends only its own seed.
pub fn run_seeds(
    first: u64,
    threads: Option<usize>,
    goes_on: impl Fn(u64) -> bool + Sync,
    tell: impl Fn(u64, Vec<String>) + Sync,
) -> u64 {
    let next = AtomicU64::new(first);
    let lane = || {
        let take = |seed| goes_on(seed).then_some(seed + 1);
        while let Ok(seed) = next.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take) {
            let broken = panic::catch_unwind(|| simulate(seed, None)).unwrap_or_else(|_| vec!["It panicked".into()]);
            if !broken.is_empty() {
                tell(seed, broken);
            }
        }
    };
    let threads = threads.unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from));
    thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(lane))));
    next.into_inner() - first
}

/// The seeds that break a promise, run on every core.
pub fn failing(seeds: Range<u64>) -> Vec<(u64, Vec<String>)> {
    let found = Mutex::new(Vec::new());
    let ran = run_seeds(
        seeds.start,
        None,
        |seed| seed < seeds.end,
        |seed, broken| found.lock().unwrap().push((seed, broken)),
    );
    assert_eq!(ran, seeds.end - seeds.start);
    found.into_inner().unwrap()
}
