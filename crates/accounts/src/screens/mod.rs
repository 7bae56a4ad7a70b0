//! The screens. Each is a page, and JSON with the same fields.

mod draw;
mod present;
mod views;

pub(crate) use draw::{Setting, show};
pub(crate) use present::{factors_on_offer, present, start};
pub(crate) use views::{BackupCodes, ChangePassword, Confirm, GoBack};
