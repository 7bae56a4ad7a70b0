//! What an admin can see of an account, and do to it.

mod deed;
mod find;
mod routes;

pub use deed::Action;
pub(crate) use deed::{Deed, apply, is_open_admin};
pub use find::{decoded, no_such_account};
pub(crate) use find::{find, read};
pub(crate) use routes::{act, show};
