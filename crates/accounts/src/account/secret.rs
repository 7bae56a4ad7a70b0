//! A password on its way to the account's object, where it is hashed.

use argon2::{Algorithm, Argon2, Params, PasswordHash, PasswordHasher, PasswordVerifier, Version};
use postern_server::secrets::Random;
use serde::{Deserialize, Serialize};

/// Before a hash that another system made. That was given the password as it was typed, and not in NFKC.
const FOREIGN: &str = "foreign ";

/// A stranger can have one checked, so each must fit an object's time and an isolate's memory.
const MOST_BCRYPT_COST: u32 = 14;
const MOST_ARGON2_KIB: u32 = 65_536;
const MOST_ARGON2_PASSES: u32 = 10;
const MOST_ARGON2_LANES: u32 = 16;

/// Another system's hash as an account stores it, or what is wrong with it.
pub(crate) fn foreign_hash(text: &str) -> Result<String, String> {
    if text.starts_with("$2") && text.is_ascii() {
        let cost = text.parse::<bcrypt::HashParts>().map_err(|_| "is not a whole bcrypt hash")?.get_cost();
        // `$2x$` marks the hashes of a faulty implementation.
        if text.starts_with("$2x") || !(4..=MOST_BCRYPT_COST).contains(&cost) {
            return Err(format!("must be bcrypt 2a, 2b or 2y, at a cost from 4 to {MOST_BCRYPT_COST}"));
        }
    } else {
        let hash = PasswordHash::new(text).ok().filter(|it| it.algorithm.as_str().parse::<Algorithm>().is_ok());
        let hash = hash.ok_or("must be a bcrypt hash ($2b$...) or an Argon2 one ($argon2id$...)")?;
        let is_whole = hash.hash.is_some() && hash.version.is_none_or(|it| Version::try_from(it).is_ok());
        let cost = Params::try_from(&hash).ok().filter(|_| is_whole).ok_or("is not a whole Argon2 hash")?;
        if cost.m_cost() > MOST_ARGON2_KIB || cost.t_cost() > MOST_ARGON2_PASSES || cost.p_cost() > MOST_ARGON2_LANES {
            return Err(format!(
                "costs too much: Argon2 may have m={MOST_ARGON2_KIB}, t={MOST_ARGON2_PASSES} and p={MOST_ARGON2_LANES}"
            ));
        }
    }
    Ok(format!("{FOREIGN}{text}"))
}

/// It has no `Debug`.
#[derive(Serialize, Deserialize)]
pub(crate) struct Secret {
    pub(crate) text: String,
    /// Where that is not how it was typed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) as_typed: Option<String>,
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

    fn matches_foreign(&self, hash: &str) -> bool {
        let typed = self.as_typed.as_ref().unwrap_or(&self.text).as_bytes();
        match PasswordHash::new(hash) {
            _ if hash.starts_with("$2") => bcrypt::verify(typed, hash).unwrap_or(false),
            Ok(mut hash) => {
                // A hash with no version is from before there was a second.
                hash.version.get_or_insert(Version::V0x10.into());
                Argon2::default().verify_password(typed, &hash).is_ok()
            }
            Err(_) => false,
        }
    }

    /// A right password is hashed again if the hash is foreign, or the cost has changed. With none stored, it does the
    /// same work and says no.
    pub(crate) fn check(&self, stored: &mut Option<String>) -> bool {
        if let Some(hash) = stored.as_deref().and_then(|text| text.strip_prefix(FOREIGN)) {
            let is_right = self.matches_foreign(hash);
            // The work is done either way, so that a cheap hash does not answer sooner than no account.
            *stored = self.hash().filter(|_| is_right).or(stored.take());
            return is_right;
        }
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
