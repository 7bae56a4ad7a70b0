//! The users: the list of them, one of them, and the changes to one.

mod change;
mod list;
mod one;

pub(crate) use change::{delete, invite, patch, revoke, take_form};
pub(crate) use list::list;
pub(crate) use one::show;
