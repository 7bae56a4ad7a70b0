//! One user's account: what is kept, and every change to it as a function with no I/O.
//!
//! The JSON of what is kept is a stored format: add only fields that may be absent. Objects may run the previous
//! release, so the JSON of a change and of its reply never changes its meaning.

mod access;
mod arrivals;
mod book;
mod browser;
mod change;
mod changed;
mod clients;
mod consents;
mod credentials;
mod entry;
mod factors;
mod identities;
mod listing;
mod names;
mod op;
mod passkeys;
mod password;
mod profile;
mod receipts;
mod secret;
mod sessions;
mod verdict;

pub(crate) use access::AccessRules;
#[doc(hidden)]
pub use access::{may_open_grant, standing_by};
#[doc(hidden)]
pub use arrivals::Backup;
pub(crate) use arrivals::MovedIn;
pub use book::Book;
pub use browser::Session;
pub use change::Change;
pub(crate) use change::{Guard, Seed};
pub use changed::{Changed, EndGrants};
pub(crate) use consents::Consent;
#[doc(hidden)]
pub use credentials::Method;
pub(crate) use credentials::{Factor, Federated, Invite};
#[doc(hidden)]
pub use listing::{Listing, Summary};
pub(crate) use op::{Arrival, Ending, Op};
#[doc(hidden)]
pub use passkeys::Passkey;
pub(crate) use passkeys::{MOST_PASSKEYS, PasskeyOp, mark_of};
pub use profile::Profile;
pub(crate) use profile::Sighting;
#[doc(hidden)]
pub use profile::Standing;
pub(crate) use receipts::REPEAT_WINDOW;
pub(crate) use secret::{Secret, foreign_hash};
pub(crate) use verdict::Verdict;

#[cfg(test)]
mod tests;
