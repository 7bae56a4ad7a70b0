//! Tables, migrations and state transitions over a small SQL trait.
//!
//! An [`Object`] owns one database and answers calls to it. [`Remote`] is the other end: it gives the server its
//! storage ports by sending those calls over a [`Transport`].

mod account;
mod backups;
mod bids;
mod call;
mod calls;
mod challenges;
mod class;
mod clients;
mod codes;
mod counters;
mod decisions;
mod directory;
mod events;
mod follow_ups;
mod grants;
mod keys;
mod managed;
mod marks;
mod memory;
mod object;
mod pace;
mod pairings;
mod passkeys;
mod pending;
mod profile;
#[doc(hidden)]
pub mod records;
mod remote;
mod residence;
mod roster;
mod schema;
mod sessions;
mod shared;
mod sql;
mod starts;
mod transport;
mod widths;
mod window;

pub use class::Class;
pub use memory::Memory;
pub use object::{Answer, Object};
pub use remote::Remote;
pub use shared::{Dialect, Shared, SharedSql};
pub use sql::{Row, Sql};
#[doc(hidden)]
pub use transport::Heard;
pub use transport::Transport;
