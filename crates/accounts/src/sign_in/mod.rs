//! A sign-in, as a state machine with no I/O. A browser keeps each of its own in a sealed cookie, so showing a step
//! stores nothing.
//!
//! The holder can read the cookie. So until they have proved who they are, it says nothing that they did not type.

pub(crate) mod earlier;
mod newcomer;
mod next;
mod owed;
mod person;
mod stage;

pub(crate) use newcomer::{Newcomer, Vouching};
pub(crate) use next::{App, Next};
pub(crate) use owed::{Facts, Turn, owed};
pub(crate) use person::{Password, Person};
pub(crate) use stage::{
    Challenge, Finished, Goal, Linking, Owed, Place, Purpose, Sent, SignIn, Stage, Step, Trial, Trip,
};
