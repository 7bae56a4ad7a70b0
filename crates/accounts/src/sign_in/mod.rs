//! A sign-in, as a state machine with no I/O. A browser keeps each of its own in a sealed cookie, so showing a step
//! stores nothing.
//!
//! The holder can read the cookie. So until they have proved who they are, it says nothing that they did not type.
//! The JSON of these types is in circulation: add only fields that may be absent.

pub(crate) mod earlier;
mod newcomer;
mod next;
mod owed;
mod person;
mod sent;
mod stage;
mod step;
mod trip;

pub(crate) use newcomer::{Newcomer, Vouching};
pub(crate) use next::{App, Next};
pub(crate) use owed::{Facts, Turn, owed};
pub(crate) use person::{Password, Person};
pub(crate) use sent::{Challenge, Purpose, Sent};
pub(crate) use stage::{Finished, Goal, Linking, SignIn, Stage};
pub(crate) use step::{Owed, Place, Step, Trial};
pub(crate) use trip::Trip;
