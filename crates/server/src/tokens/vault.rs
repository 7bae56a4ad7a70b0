//! The key for secrets that are stored for good, such as those of authenticator apps.
//!
//! It never changes. It is stored wrapped by root secrets, and a wrapping goes only once its secret is neither current
//! nor previous and the current one opens the same key. So a rotation can be rolled back, and a lost secret brought back.

use std::rc::Rc;

use postern_wire::{base64url, from_base64url};

use crate::{
    Runtime,
    secrets::{Keys, Secrets},
};

pub(super) const SHUT: &str = "ROOT_SECRET: authenticator apps that were set up under an earlier one cannot be checked. \
    Set that one as ROOT_SECRET_PREVIOUS to bring them back. Until then their owners need a backup code or a reset.";

/// Every wrapping of one key begins its nonce with the same bytes, so that they are known as such without being opened.
type Name = [u8; 12];

pub(super) struct Vault {
    pub(super) sealing: Rc<Keys>,
    /// Keys that were made while `sealing` could not be opened.
    others: Vec<Keys>,
    /// Whether there is a key that no root secret opens.
    pub(super) is_partly_shut: bool,
}

fn name_of(wrapping: &str) -> Option<Name> {
    from_base64url(wrapping)?.first_chunk().copied()
}

impl Vault {
    /// Opens what it can, and brings `wrappings` up to date.
    pub(super) fn open(secrets: &Secrets, runtime: &dyn Runtime, wrappings: &mut Vec<String>) -> Option<Self> {
        let unwrap = |wrapping: &str| secrets.all().find_map(|keys| keys.decrypt(wrapping));
        let mut opened: Vec<(Name, Vec<u8>)> = Vec::new();
        for found in wrappings.iter().filter_map(|it| name_of(it).zip(unwrap(it))) {
            if !opened.contains(&found) {
                opened.push(found);
            }
        }
        if opened.is_empty() {
            opened.push((runtime.random(), runtime.random::<32>().into()));
        }
        wrappings.retain(|it| unwrap(it).is_some() || opened.iter().all(|(name, _)| name_of(it) != Some(*name)));
        for (name, key) in &opened {
            if wrappings.iter().all(|it| secrets.current().decrypt(it).as_ref() != Some(key)) {
                let nonce = [*name, runtime.random()].concat().try_into().ok()?;
                wrappings.push(secrets.current().encrypt(nonce, key)?);
            }
        }
        let mut keys = opened.iter().map(|(_, key)| Keys::derive(&base64url(key)));
        let is_partly_shut = wrappings.iter().any(|it| unwrap(it).is_none());
        Some(Self { sealing: keys.next()?.into(), others: keys.collect(), is_partly_shut })
    }

    pub(super) fn decrypt(&self, text: &str) -> Option<Vec<u8>> {
        std::iter::once(&*self.sealing).chain(&self.others).find_map(|keys| keys.decrypt(text))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Counting;

    #[derive(Default)]
    struct Stored(Vec<String>, Counting);

    impl Stored {
        fn under(&mut self, current: &str, previous: Option<&str>) -> Vault {
            Vault::open(&Secrets::new(current, previous), &self.1, &mut self.0).unwrap()
        }
    }

    fn seal(vault: &Vault) -> String {
        vault.sealing.encrypt([0; 24], b"secret").unwrap()
    }

    #[test]
    fn a_rotation_can_be_rolled_back_or_finished_and_then_leaves_one_wrapping() {
        for last in ["a", "b"] {
            let mut stored = Stored::default();
            let sealed = seal(&stored.under("a", None));
            stored.under("b", Some("a"));
            let vault = stored.under(last, None);
            assert_eq!((vault.decrypt(&sealed).is_some(), vault.is_partly_shut, stored.0.len()), (true, false, 1));
        }
    }

    #[test]
    fn a_lost_secret_is_noticed_and_bringing_it_back_loses_nothing_from_before_or_since() {
        let mut stored = Stored::default();
        let before = seal(&stored.under("a", None));
        let shut = stored.under("b", None);
        assert_eq!((shut.decrypt(&before), shut.is_partly_shut), (None, true));
        stored.under("b", Some("a"));
        let mended = stored.under("b", None);
        assert!(mended.decrypt(&before).is_some() && mended.decrypt(&seal(&shut)).is_some() && !mended.is_partly_shut);
    }

    #[test]
    fn opening_it_again_changes_nothing() {
        let mut stored = Stored::default();
        stored.under("a", None);
        stored.under("b", Some("a"));
        let settled = stored.0.clone();
        stored.under("b", Some("a"));
        assert_eq!(stored.0, settled);
    }
}
