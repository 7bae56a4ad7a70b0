//! One user's account: what is kept, and every change to it as a function with no I/O.

mod access;
mod book;
mod change;
mod clients;
mod entry;
mod factors;
mod identities;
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
pub use book::Book;
pub(crate) use change::{Arrival, Ending, Guard, Op, Seed, Verdict};
pub use change::{Change, Changed, EndGrants};
#[doc(hidden)]
pub use passkeys::Passkey;
pub(crate) use passkeys::{MOST_PASSKEYS, PasskeyOp, mark_of};
pub(crate) use profile::{Consent, Factor, Federated, Invite, Method, Sighting, Standing};
pub use profile::{Profile, Session};
pub(crate) use receipts::REPEAT_WINDOW;
pub(crate) use secret::Secret;
