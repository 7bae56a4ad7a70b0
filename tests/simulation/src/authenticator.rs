//! An authenticator app (RFC 6238).

use hmac::{Hmac, KeyInit, Mac};
use sha1::Sha1;

/// What it shows at this time, for a key in base 32.
pub fn code(key: &str, now: u64) -> String {
    let mac = Hmac::<Sha1>::new_from_slice(&data_encoding::BASE32.decode(key.as_bytes()).unwrap()).unwrap();
    let hash = mac.chain_update((now / 30_000).to_be_bytes()).finalize().into_bytes();
    let number = u32::from_be_bytes(*hash[usize::from(hash[19] % 16)..].first_chunk().unwrap());
    format!("{:06}", number % (1 << 31) % 1_000_000)
}
