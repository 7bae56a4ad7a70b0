//! The device authorization grant (RFC 8628).

mod bookmark;
mod codes;
mod decide;
mod detour;
mod digits;
mod distance;
mod end;
mod guess;
mod outcome;
mod page;
mod poll;
mod report;
mod shown;
mod start;

pub(crate) use decide::{approve, deny, switch_account};
pub(crate) use end::end;
pub(crate) use page::show;
pub(crate) use poll::poll;
pub(crate) use start::start;
