//! Runs seeds, and prints each one that breaks a promise as soon as it has.

use std::{
    process::ExitCode,
    sync::atomic::{AtomicU64, Ordering},
    time::Instant,
};

use postern_simulation::run_seeds;

const USAGE: &str =
    "Give FIRST COUNT [THREADS] to run so many seeds, or FIRST SECONDSs [THREADS] to run for so long: 0 3600s 2";

/// How many seeds, or how many seconds.
enum Length {
    Seeds(u64),
    Seconds(u64),
}

fn read(args: &[String]) -> Option<(u64, Length, Option<usize>)> {
    let (first, length, threads) = match args {
        [first, length] => (first, length, None),
        [first, length, threads] => (first, length, Some(threads.parse().ok().filter(|count| *count > 0)?)),
        _ => return None,
    };
    let length = match length.strip_suffix('s') {
        Some(seconds) => Length::Seconds(seconds.parse().ok()?),
        None => Length::Seeds(length.parse().ok()?),
    };
    Some((first.parse().ok()?, length, threads))
}

fn main() -> ExitCode {
    let Some((first, length, threads)) = read(&std::env::args().skip(1).collect::<Vec<_>>()) else {
        eprintln!("{USAGE}");
        return ExitCode::from(2);
    };
    let (began, failures) = (Instant::now(), AtomicU64::new(0));
    let goes_on = |seed| match length {
        Length::Seeds(count) => seed - first < count,
        Length::Seconds(seconds) => began.elapsed().as_secs() < seconds,
    };
    let ran = run_seeds(first, threads, goes_on, |seed, broken| {
        failures.fetch_add(1, Ordering::Relaxed);
        println!("seed {seed}: {broken:?}");
    });
    let (failures, seconds) = (failures.into_inner(), began.elapsed().as_secs());
    println!("{failures} of {ran} seeds from {first} on broke a promise, in {seconds} s");
    if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
