//! The real client, server, accounts and SQL in one process, in virtual time, from a seed.
//!
//! Until the faults stop, messages are dropped, delayed, repeated and reordered, replies are lost after a commit,
//! callers hang up, objects restart, hooks fail and clocks disagree. Meanwhile access is taken away. The ledger checks
//! the promises at each reply of the server.

mod access;
mod actors;
mod admins;
mod app;
mod authenticator;
mod browser;
mod deployment;
mod device;
mod duties;
pub mod far;
mod ledger;
mod machines;
mod neighbours;
mod network;
mod objects;
pub mod parsers;
mod passkeys;
mod runner;
mod sabotage;
mod site;
mod sqlite;
pub mod sweep;
mod takings;
mod trap;
mod world;

pub use runner::{failing, run_seeds};
pub use sabotage::Sabotage;
pub use sqlite::Sqlite;
pub use trap::Fault;

/// Runs one seed, and gives the promises that were broken.
pub fn simulate(seed: u64, sabotage: Option<Sabotage>) -> Vec<String> {
    let (world, mut pool) = world::World::new(seed, actors::FAULTS_LAST);
    let network = network::Network::new(
        &world,
        deployment::settings(),
        neighbours::Neighbours::new(&world, seed.is_multiple_of(2)),
        sabotage,
    );
    if world.run(&mut pool, actors::play(network.clone())).is_none() {
        network.ledger.broke("Honest clients did not finish once the faults had stopped");
    }
    network.ledger.check_at_rest(&(network.objects.dump() + &world.logs.borrow().concat()));
    duties::check_at_rest(&network);
    network.ledger.broken.take()
}
