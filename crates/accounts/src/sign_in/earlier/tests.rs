//! `recorded.json` holds what release 0.1.0 gave to browsers that were stopped at each step. Never edit it.

use postern_wire::from_base64url;
use serde_json::{Value, json};

use super::*;

/// A seal is a byte for its format, the value, and a MAC, whose secret was thrown away.
fn recorded<T: Sealed>(name: &str) -> T {
    let all: Value = serde_json::from_str(include_str!("recorded.json")).unwrap();
    let bytes = from_base64url(all[name].as_str().unwrap().strip_prefix(T::PREFIX).unwrap()).unwrap();
    let (value, mac) = postcard::take_from_bytes(&bytes[1..]).unwrap();
    assert_eq!(mac.len(), 16);
    value
}

fn flow(name: &str) -> SignIn {
    let sign_in = recorded::<FlowCookie>(name).into_sign_in(str::to_owned).unwrap();
    assert!(sign_in.next.path().starts_with("/oauth/authorize?request_id=pst_rq_"));
    sign_in
}

#[test]
fn a_link_belongs_to_the_cookie_that_waits_for_its_code() {
    let (waiting, (sent, code, next)) = (flow("code"), recorded::<Link>("link").into_parts().unwrap());
    assert_eq!((sent.name.spelt(), code.as_str(), sent.challenge.drawn_at), ("someone8@example.com", "427466", None));
    assert_eq!((waiting.source.clone(), waiting.next.path()), (Some(sent.challenge.handle().id), next.path()));
    assert_eq!((json!(waiting.sent()), waiting.expires_at), (json!(sent), 1_798_099_962_547));
}

#[test]
fn a_person_owes_the_same_step_with_the_same_proofs_and_no_more_time() {
    let key = json!([166, 34, 97, 199, 65, 162, 229, 134, 143, 186, 241, 68, 219, 249, 41, 82, 138, 213, 127, 95]);
    for (name, part, owed, proved, expires_at) in [
        (
            "second_proof",
            "/second_proof/methods",
            json!(["totp", "backup"]),
            json!([2, ["email"], "settled"]),
            1_798_097_262_212,
        ),
        ("password", "/password/optional", json!(true), json!([0, ["email"], "offered"]), 1_798_097_256_367),
        ("factor", "/factor/0/totp", key, json!([1, ["email"], "set"]), 1_798_097_256_751),
        ("backup_codes", "/backup_codes", json!(null), json!([2, ["email", "otp", "mfa"], "set"]), 1_798_097_257_855),
        ("terms", "/terms", json!(["terms"]), json!([2, ["email", "otp", "mfa"], "set"]), 1_798_097_259_526),
    ] {
        let sign_in = flow(name);
        let Stage::Proved(person, step) = &sign_in.stage else { panic!("{name} has no person") };
        assert_eq!(json!(step).pointer(part), Some(&owed), "{name}");
        assert_eq!(
            (json!([person.epoch, person.amr, person.password]), sign_in.expires_at),
            (proved, expires_at),
            "{name}"
        );
        assert_eq!(person.channels, [person.email.as_str()]);
    }
}

#[test]
fn a_trip_expects_the_state_and_the_nonce_that_the_provider_was_given() {
    let sign_in = recorded::<AwayCookie>("away").into_sign_in().unwrap();
    let Stage::Away(trip) = &sign_in.stage else { panic!("it is not away") };
    assert_eq!(sign_in.source.as_deref(), Some("7IHWcuyZU--lGnvFPy4CRsbDQUrHyFJgV2TPJO2d2dI"));
    assert_eq!(trip.derived("nonce"), "0nBA4eL8Scbr_EVCVhzZ_lEmn_MH7ib592hTGKd3Eus");
    assert_eq!((trip.provider.as_str(), trip.expires_at), ("corp", sign_in.expires_at));
}
