//! The screens. Each is a page, and JSON with the same fields.

mod draw;
mod hosted;
mod present;

mod views;

pub(crate) use draw::{Setting, show};
pub use hosted::PAGES;
pub(crate) use present::{earlier, factors_on_offer, or_start_again, present, start};
pub(crate) use views::{
    BackupCodes, ChangeEmail, ChangePassword, CloseAccount, Confirm, DisplayName, GoBack, Username,
};
