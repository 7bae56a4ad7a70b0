//! The clients: those of the settings, those that admins have added, and those that registered themselves.

mod change;
mod commit;
mod draft;
mod found;
mod list;
mod secret;

pub(crate) use change::{add, delete, patch, renew_secret, take_form};
pub(crate) use list::{list, show};
