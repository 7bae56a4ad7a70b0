//! Backup codes. Each has 80 random bits, so a plain hash hides it.

use postern_server::secrets::{Random, digest};
use postern_wire::{from_base64url, text::narrow};

/// The ten codes that come from a seed.
pub(crate) fn from_seed(seed: &Random) -> Vec<String> {
    let nth = |n: u8| {
        let bytes = from_base64url(&digest(&[seed.as_slice(), &[n]].concat())).unwrap_or_default();
        let letters = data_encoding::BASE32.encode(&bytes);
        letters.as_bytes().chunks(4).take(4).map(String::from_utf8_lossy).collect::<Vec<_>>().join("-")
    };
    (0..10).map(nth).collect()
}

pub(crate) fn hashes(seed: &Random) -> Vec<String> {
    from_seed(seed).iter().map(|code| hash(code)).collect()
}

pub(crate) fn hash(typed: &str) -> String {
    digest(typed.chars().map(narrow).filter(char::is_ascii_alphanumeric).collect::<String>().to_uppercase().as_bytes())
}
