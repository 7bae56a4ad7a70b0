//! The ways in that need no other provider, and the page that they start on.

pub(crate) mod answer;
pub(crate) mod ask;
pub(crate) mod invite;
mod link;
pub(crate) mod password;
pub(crate) mod start;
