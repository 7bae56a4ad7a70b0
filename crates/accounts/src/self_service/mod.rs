//! What people change for themselves: their name, and where the settings let them their username, their address, and
//! whether they have an account.

pub(crate) mod address;
pub(crate) mod close;
pub(crate) mod name;
pub(crate) mod username;

use postern_server::Failure;

use crate::{
    caller::{self, Caller},
    visit::{Visit, refusal},
};

/// The owner, after a fresh sign-in.
async fn owner(visit: &Visit<'_>, is_on: bool) -> Result<Caller, Failure> {
    if !is_on {
        return Err(refusal("That cannot be changed here."));
    }
    caller::person(visit).await?.fresh(visit)
}

/// A reservation has run out before the change could be made.
fn too_slow() -> Failure {
    postern_server::Unavailable("A name was not taken within its reservation.".into()).into()
}
