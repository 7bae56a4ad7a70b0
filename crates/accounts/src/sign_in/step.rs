//! The steps that a person may be asked to take, and their order.

use postern_server::secrets::Random;
use serde::{Deserialize, Serialize};

use super::Challenge;
use crate::{
    account::{Factor, Method},
    address::Address,
    terms_list::Listed,
};

/// What a person who has given a first proof is being asked for.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Owed {
    /// A step was passed, and an outage has kept the next from being worked out.
    Unknown,
    SecondProof {
        methods: Vec<Method>,
        sent: Option<(Method, Challenge)>,
    },
    Password {
        optional: bool,
    },
    /// With a trial comes the seed of the backup codes that it will bring.
    Factor(Option<(Trial, Random)>),
    /// To take note of the codes that come from this seed.
    BackupCodes(Option<Random>),
    Terms(Vec<Listed>),
    /// The code that was sent to the address that they are moving to.
    NewAddress(Address, Challenge),
    /// Leave to end another session.
    Room,
}

/// A factor that has not been confirmed.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Trial {
    Totp([u8; 20]),
    Sent(Factor, Challenge),
}

/// The steps, in the order in which they come.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Step {
    Code,
    SecondProof,
    Password,
    Factor,
    BackupCodes,
    Terms,
    NewAddress,
    Room,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Place {
    Due,
    /// Taking it is a repeat.
    Passed,
    NotYet,
}

impl Owed {
    pub(crate) fn step(&self) -> Option<Step> {
        Some(match self {
            Self::Unknown => return None,
            Self::SecondProof { .. } => Step::SecondProof,
            Self::Password { .. } => Step::Password,
            Self::Factor(_) => Step::Factor,
            Self::BackupCodes(_) => Step::BackupCodes,
            Self::Terms(_) => Step::Terms,
            Self::NewAddress(..) => Step::NewAddress,
            Self::Room => Step::Room,
        })
    }
}
