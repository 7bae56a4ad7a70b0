//! One user's account: what is kept, and every change to it as a function with no I/O.

mod access;
mod arrivals;
mod book;
mod change;
mod clients;
mod entry;
mod factors;
mod identities;
mod listing;
mod names;
mod passkeys;
mod password;
mod profile;
mod receipts;
mod secret;
mod sessions;
#[cfg(test)]
mod tests;

pub(crate) use access::AccessRules;
#[doc(hidden)]
pub use access::{may_open_grant, standing_by};
#[doc(hidden)]
pub use arrivals::Backup;
pub(crate) use arrivals::MovedIn;
pub use book::Book;
pub(crate) use change::{Arrival, Ending, Guard, Op, Seed, Verdict};
pub use change::{Change, Changed, EndGrants};
#[doc(hidden)]
pub use listing::{Listing, Summary};
#[doc(hidden)]
pub use passkeys::Passkey;
pub(crate) use passkeys::{MOST_PASSKEYS, PasskeyOp, mark_of};
pub(crate) use profile::{Consent, Factor, Federated, Invite, Sighting};
#[doc(hidden)]
pub use profile::{Method, Standing};
pub use profile::{Profile, Session};
pub(crate) use receipts::REPEAT_WINDOW;
pub(crate) use secret::{Secret, foreign_hash};
