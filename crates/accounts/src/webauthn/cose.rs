//! Puts a credential's key (RFC 9053, RFC 8230) and its signatures into the forms that the signer port takes.

use std::ops::RangeInclusive;

use ciborium::Value;
use der::{
    Decode,
    asn1::{AnyRef, UintRef},
};
use postern_server::{Failure, jwt::Jwk};
use postern_wire::base64url;

pub(super) type Key = Vec<(Value, Value)>;

const ES256: i64 = -7;
const EDDSA: i64 = -8;
const RS256: i64 = -257;

/// In the order of preference.
pub(crate) const ALGORITHMS: [i64; 3] = [ES256, EDDSA, RS256];

pub(super) fn to_jwk(key: &Key) -> Result<Jwk, Failure> {
    let member = |label: i64| key.iter().find(|(own, _)| *own == Value::from(label)).map(|(_, value)| value);
    let number = |label| i64::try_from(member(label)?.as_integer()?).ok();
    let bytes = |label, length: RangeInclusive<usize>| {
        member(label)?.as_bytes().filter(|bytes| length.contains(&bytes.len())).map(|bytes| base64url(bytes))
    };
    let members = || match (number(1)?, number(3)?, number(-1)) {
        (2, ES256, Some(1)) => Some(vec![
            ("kty", "EC".into()),
            ("crv", "P-256".into()),
            ("x", bytes(-2, 32..=32)?),
            ("y", bytes(-3, 32..=32)?),
        ]),
        (1, EDDSA, Some(6)) => Some(vec![("kty", "OKP".into()), ("crv", "Ed25519".into()), ("x", bytes(-2, 32..=32)?)]),
        // 2,048 to 4,096 bits.
        (3, RS256, _) => Some(vec![("kty", "RSA".into()), ("n", bytes(-1, 256..=512)?), ("e", bytes(-2, 1..=4)?)]),
        _ => None,
    };
    let members = members()
        .ok_or_else(|| Failure::invalid_request("The passkey's key is not one for ES256, Ed25519 or RS256."))?;
    Ok(members.into_iter().map(|(name, value)| (name.into(), value.into())).collect())
}

/// An ES256 signature comes in DER (§6.5.5), and the port takes its two numbers side by side.
pub fn raw_signature(key: &Jwk, signature: &[u8]) -> Option<Vec<u8>> {
    if key.get("kty").is_none_or(|kind| kind != "EC") {
        return Some(signature.into());
    }
    let padded =
        |number: UintRef| Some([&vec![0; 32_usize.checked_sub(number.as_bytes().len())?], number.as_bytes()].concat());
    let pair =
        AnyRef::from_der(signature).ok()?.sequence(|it| der::Result::Ok([UintRef::decode(it)?, UintRef::decode(it)?]));
    let [r, s] = pair.ok()?;
    Some([padded(r)?, padded(s)?].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_number_is_padded_and_a_long_one_refused() {
        let key = Jwk::from_iter([("kty".into(), "EC".into())]);
        let raw = raw_signature(&key, &[0x30, 7, 2, 1, 5, 2, 2, 0, 0x80]).unwrap();
        assert_eq!((raw.len(), raw[31], raw[62], raw[63]), (64, 5, 0, 0x80));
        assert_eq!(raw_signature(&key, &[[0x30, 38, 2, 1, 5, 2, 33].as_slice(), &[1; 33]].concat()), None);
    }
}
