//! A password on its way to the account's object, where it is hashed.

use argon2::{Algorithm, Argon2, Params, PasswordHash, PasswordHasher, PasswordVerifier, Version};
use postern_server::secrets::Random;
use serde::{Deserialize, Serialize};

/// It has no `Debug`.
#[derive(Serialize, Deserialize)]
pub(crate) struct Secret {
    pub(crate) text: String,
    pub(crate) salt: Random,
    /// Memory in KiB, and passes.
    pub(crate) cost: (u32, u32),
}

impl Secret {
    pub(crate) fn hash(&self) -> Option<String> {
        let hasher =
            Argon2::new(Algorithm::Argon2id, Version::V0x13, Params::new(self.cost.0, self.cost.1, 1, None).ok()?);
        let hash: PasswordHash = hasher.hash_password_with_salt(self.text.as_bytes(), &self.salt).ok()?;
        Some(hash.to_string())
    }

    /// A right password is hashed again if the cost has changed. With none stored, it does the same work and says no.
    pub(crate) fn check(&self, stored: &mut Option<String>) -> bool {
        let Some(hash) = stored.as_deref().and_then(|text| PasswordHash::new(text).ok()) else {
            std::hint::black_box(self.hash());
            return false;
        };
        let is_right = Argon2::default().verify_password(self.text.as_bytes(), &hash).is_ok();
        if is_right && Params::try_from(&hash).is_ok_and(|it| (it.m_cost(), it.t_cost()) != self.cost) {
            *stored = self.hash().or(stored.take());
        }
        is_right
    }
}
