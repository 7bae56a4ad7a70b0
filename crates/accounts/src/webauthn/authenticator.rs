//! What an authenticator says (WebAuthn §6.1), and the attestation object around a new credential's (§6.5).

use ciborium::Value;
use postern_server::{Failure, jwt::Jwk};

use super::cose;

const PRESENT: u8 = 1;
const VERIFIED: u8 = 1 << 2;
const MAY_SYNC: u8 = 1 << 3;
const SYNCED: u8 = 1 << 4;
const HAS_CREDENTIAL: u8 = 1 << 6;
const HAS_EXTENSIONS: u8 = 1 << 7;

const LONGEST_ID: usize = 1023;
/// CTAP nests four levels at most.
const DEEPEST: usize = 8;

#[non_exhaustive]
pub struct AuthenticatorData {
    pub(super) rp_id_hash: [u8; 32],
    pub(crate) has_verified_user: bool,
    pub(crate) may_sync: bool,
    pub(crate) is_synced: bool,
    pub(crate) counter: u32,
    /// A new credential's id and public key.
    pub(crate) created: Option<(Vec<u8>, Jwk)>,
}

pub(super) fn unreadable(part: &str) -> Failure {
    Failure::invalid_request(format!("The passkey's answer has no readable {part}."))
}

/// Takes one CBOR map off the front.
fn take_map(bytes: &mut &[u8]) -> Option<Vec<(Value, Value)>> {
    ciborium::de::from_reader_with_recursion_limit::<Value, _>(bytes, DEEPEST).ok()?.into_map().ok()
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

impl AuthenticatorData {
    /// No attestation is asked for, so a statement that comes all the same is not read.
    pub fn in_attestation(mut object: &[u8]) -> Result<Vec<u8>, Failure> {
        let members = take_map(&mut object).filter(|_| object.is_empty()).unwrap_or_default();
        let data = members.into_iter().find(|(name, _)| name.as_text() == Some("authData"));
        data.and_then(|(_, data)| data.into_bytes().ok()).ok_or_else(|| unreadable("attestationObject"))
    }

    pub fn read(mut bytes: &[u8]) -> Result<Self, Failure> {
        let (rest, broken) = (&mut bytes, || unreadable("authenticatorData"));
        let (Some(rp_id_hash), Some([flags]), Some(counter)) = (take(rest), take(rest), take(rest)) else {
            return Err(broken());
        };
        let has = |flag: u8| flags & flag != 0;
        let mut created = None;
        if has(HAS_CREDENTIAL) {
            let (id, key) = take_credential(rest).ok_or_else(broken)?;
            created = Some((id, cose::to_jwk(&key)?));
        }
        if (has(HAS_EXTENSIONS) && take_map(rest).is_none()) || !rest.is_empty() || (has(SYNCED) && !has(MAY_SYNC)) {
            return Err(broken());
        }
        if !has(PRESENT) {
            return Err(Failure::invalid_grant("The passkey does not say that anybody was there."));
        }
        let (has_verified_user, may_sync, is_synced) = (has(VERIFIED), has(MAY_SYNC), has(SYNCED));
        Ok(Self { rp_id_hash, has_verified_user, may_sync, is_synced, counter: u32::from_be_bytes(counter), created })
    }
}

/// §6.5.1. The model's AAGUID comes first, and means nothing without an attestation.
fn take_credential(rest: &mut &[u8]) -> Option<(Vec<u8>, cose::Key)> {
    let (_, length) = (take::<16>(rest)?, usize::from(u16::from_be_bytes(take(rest)?)));
    let id = rest.split_off(..length).filter(|id| id.len() <= LONGEST_ID)?;
    Some((id.into(), take_map(rest)?))
}
