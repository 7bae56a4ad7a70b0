//! The keys derived from `ROOT_SECRET`, and all that is done with them.
//!
//! A sealed value is `PREFIX` + base64url(format version, fields in postcard's encoding, 128-bit MAC). It carries its
//! own route, so a forged one is refused before storage is asked. Its holder can read it but not change it.

use chacha20poly1305::{KeyInit as _, XChaCha20Poly1305, aead::Aead};
use hkdf::Hkdf;
use hmac::{Hmac, Mac};
use postern_wire::{base64url, from_base64url};
use serde::{Serialize, de::DeserializeOwned};
use sha2::{Digest, Sha256};
use siphasher::sip::SipHasher24;
use subtle::ConstantTimeEq;

const FORMAT: u8 = 1;

/// 128 random bits.
pub type Random = [u8; 16];

/// Values of these types are in circulation: their fields and the order of them are a stored format.
pub trait Sealed: Serialize + DeserializeOwned {
    const PREFIX: &'static str;
}

pub struct Secrets {
    current: Keys,
    /// Opens what was made before `ROOT_SECRET` was rotated, and makes nothing.
    previous: Option<Keys>,
}

/// What one root secret gives.
pub struct Keys {
    seal: Hmac<Sha256>,
    hash: Hmac<Sha256>,
    route: SipHasher24,
    cipher: XChaCha20Poly1305,
}

impl Secrets {
    pub(crate) fn new(current: &str, previous: Option<&str>) -> Self {
        Self { current: Keys::derive(current), previous: previous.map(Keys::derive) }
    }

    pub fn current(&self) -> &Keys {
        &self.current
    }

    /// The current keys first.
    pub fn all(&self) -> impl Iterator<Item = &Keys> {
        std::iter::once(&self.current).chain(&self.previous)
    }

    pub fn seal<T: Sealed>(&self, value: &T) -> String {
        let mut bytes = postcard::to_extend(value, vec![FORMAT]).unwrap_or_default();
        bytes.extend(tag(&self.current.seal, T::PREFIX, &bytes));
        format!("{}{}", T::PREFIX, base64url(&bytes))
    }

    pub fn open<T: Sealed>(&self, text: &str) -> Option<T> {
        self.open_with_keys(text).map(|(value, _)| value)
    }

    /// Also gives the keys that sealed it, which are the ones that its hashes were stored under.
    pub fn open_with_keys<T: Sealed>(&self, text: &str) -> Option<(T, &Keys)> {
        let bytes = from_base64url(text.strip_prefix(T::PREFIX)?)?;
        let (body, mac) = bytes.split_last_chunk::<16>()?;
        let keys = self.all().find(|keys| same(&tag(&keys.seal, T::PREFIX, body), mac))?;
        Some((postcard::from_bytes(body.strip_prefix(&[FORMAT])?).ok()?, keys))
    }
}

impl Keys {
    pub(crate) fn derive(root: &str) -> Self {
        let hkdf = Hkdf::<Sha256>::new(Some(b"postern"), root.as_bytes());
        Self {
            seal: Hmac::new(&expand::<64>(&hkdf, "seal").into()),
            hash: Hmac::new(&expand::<64>(&hkdf, "hash").into()),
            route: SipHasher24::new_with_key(&expand(&hkdf, "route")),
            cipher: XChaCha20Poly1305::new(&expand::<32>(&hkdf, "encrypt").into()),
        }
    }

    /// What storage holds in place of a code. It is keyed, as a short code could be found from a plain hash.
    pub fn hash(&self, purpose: &str, secret: &[u8]) -> String {
        base64url(&tag(&self.hash, purpose, secret))
    }

    /// The same as bytes, for a secret that has to come out alike each time.
    #[doc(hidden)]
    pub fn derive_bytes(&self, purpose: &str, input: &[u8]) -> Random {
        tag(&self.hash, purpose, input)
    }

    /// Places `key` in one of `buckets`, in a way that a stranger cannot predict.
    #[doc(hidden)]
    pub fn route(&self, key: &[u8], buckets: u16) -> u16 {
        u16::try_from(self.route.hash(key) % u64::from(buckets.max(1))).unwrap_or_default()
    }

    pub fn encrypt(&self, nonce: [u8; 24], plain: &[u8]) -> Option<String> {
        Some(base64url(&[nonce.as_slice(), &self.cipher.encrypt(&nonce.into(), plain).ok()?].concat()))
    }

    pub fn decrypt(&self, text: &str) -> Option<Vec<u8>> {
        let bytes = from_base64url(text)?;
        let (nonce, encrypted) = bytes.split_first_chunk::<24>()?;
        self.cipher.decrypt(nonce.into(), encrypted).ok()
    }
}

fn expand<const N: usize>(hkdf: &Hkdf<Sha256>, purpose: &str) -> [u8; N] {
    const { assert!(N <= 255 * 32, "the only length that HKDF refuses") };
    let mut key = [0; N];
    let _ = hkdf.expand(purpose.as_bytes(), &mut key);
    key
}

fn tag(key: &Hmac<Sha256>, purpose: &str, data: &[u8]) -> [u8; 16] {
    let mac = key.clone().chain_update(purpose).chain_update([0]).chain_update(data).finalize().into_bytes();
    mac.first_chunk().copied().unwrap_or_default()
}

/// The `n`th value of the sequence that `salt` stands for.
pub(crate) fn derive_nth(salt: &str, n: u32) -> Random {
    expand(&Hkdf::new(None, salt.as_bytes()), &n.to_string())
}

/// A hash that outlives any root secret: for values too random to guess, and for names that are no secret.
pub fn digest(value: &[u8]) -> String {
    base64url(&Sha256::digest(value))
}

/// Equality in constant time.
pub fn same(a: &[u8], b: &[u8]) -> bool {
    a.ct_eq(b).into()
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;

    use super::*;

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Left(u64);
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Right(u64);
    impl Sealed for Left {
        const PREFIX: &'static str = "pst_le_";
    }
    impl Sealed for Right {
        const PREFIX: &'static str = "pst_ri_";
    }

    #[test]
    fn a_change_to_any_character_breaks_the_seal() {
        let secrets = Secrets::new("root", None);
        let sealed = secrets.seal(&Left(7));
        assert_eq!(secrets.open(&sealed), Some(Left(7)));
        for at in 0..sealed.len() {
            let mut changed = sealed.clone().into_bytes();
            changed[at] = if changed[at] == b'A' { b'B' } else { b'A' };
            assert_eq!(secrets.open::<Left>(&String::from_utf8(changed).unwrap()), None);
        }
    }

    #[test]
    fn one_kind_of_value_cannot_pose_as_another() {
        let secrets = Secrets::new("root", None);
        assert_eq!(secrets.open::<Right>(&secrets.seal(&Left(7)).replace("pst_le_", "pst_ri_")), None);
    }

    #[test]
    fn the_previous_secret_opens_but_does_not_seal() {
        let (old, rotating) = (Secrets::new("old", None), Secrets::new("new", Some("old")));
        assert_eq!(rotating.open(&old.seal(&Left(7))), Some(Left(7)));
        assert_eq!(old.open::<Left>(&rotating.seal(&Left(7))), None);
    }
}
