//! The kinds of object.

/// A kind of object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    Pending,
    Account,
    Directory,
    Limits,
    Keys,
}

impl Class {
    pub const ALL: [Self; 5] = [Self::Pending, Self::Account, Self::Directory, Self::Limits, Self::Keys];
}
