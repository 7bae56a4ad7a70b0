//! The admin API under `/admin`, its console, and the audit log that is kept. `docs/admin.md` describes them.
//!
//! The Worker is its only user, so none of it is a public interface. Its requests wait for several hops at once, and
//! so need an executor with real wakers. The modules stand on floors, as the server's do.
#![doc(hidden)]

// Routes.
mod routes;

// Features, which do not import one another.
mod backup;
mod clients;
mod events;
mod home;
mod users;

// The core: what the features share.
mod catch_up;
mod door;
mod pages;
mod recorder;
mod visit;

// The base.
mod dates;
mod paging;

pub use recorder::Recorder;
pub use routes::AdminApi;
