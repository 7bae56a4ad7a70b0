//! Three lines: the `claims` of an entry of `TRUSTED_ISSUERS`, the claims of an assertion, and the rest of the form.

use serde_json::{Value, json};

use super::{form, halves, stage::Stage};
use crate::{
    deployment::{CI, ISSUER, deploy, settings, trusted_issuer},
    machines::{WORKLOAD_GRANT, assertion},
    network::Message,
};

pub fn samples() -> Vec<String> {
    let sample = |(pinned, claims, form)| {
        format!("{pinned}\n{{\"iss\":\"{CI}\",\"aud\":[\"{ISSUER}\"],\"exp\":1800090000,\"nbf\":1,{claims}}}\n{form}")
    };
    [
        (
            r#"{"repository":"acme/*","ref":"refs/*"}"#,
            r#""sub":"a","repository":"acme/app","ref":"refs/a""#,
            "scope=read",
        ),
        (
            r#"{"sub":"repo:acme/app:*","repository_id":12}"#,
            r#""sub":"repo:acme/app:a","repository_id":"12""#,
            "client_id=job",
        ),
        (r#"{"sub":"spiffe://acme.example/*"}"#, r#""sub":"spiffe://acme.example/é""#, "resource=https://auth.example"),
        (r#"{"sub":"system:serviceaccount:ci:*","ok":true}"#, r#""sub":"system:serviceaccount:ci:a","ok":true"#, ""),
    ]
    .map(sample)
    .into()
}

pub fn feed(data: &[u8]) -> bool {
    let (pinned, rest) = halves(data);
    let (claims, rest) = halves(rest);
    let Ok(pinned) = serde_json::from_slice::<Value>(pinned) else { return false };
    Stage::with(|stage| {
        let (network, mut all, entries) = (&stage.scene.network, settings(), json!([trusted_issuer(&pinned)]));
        all["TRUSTED_ISSUERS"] = entries.clone();
        if deploy(all, &network.world, &network.objects, &network.neighbours).is_err() {
            return false;
        }
        network.redeploy(|all| all["TRUSTED_ISSUERS"] = entries);
        let own = form(&[("grant_type", WORKLOAD_GRANT), ("assertion", &assertion(claims, b"signed"))]);
        let body = Some([own.as_slice(), b"&", rest].concat());
        let reply = stage.send(Message { body, ..stage.stranger().message("/oauth/token", &[]) });
        if reply.status == 200 {
            assert_eq!(reply.json["scope"].as_str().filter(|it| !it.is_empty()).unwrap_or("read"), "read");
            assert_trusted(&pinned, &serde_json::from_slice(claims).unwrap());
        }
        reply.status == 200
    })
}

/// A second opinion on an assertion that bought a token.
fn assert_trusted(pinned: &Value, claims: &Value) {
    let spelt = |value: &Value| value.as_str().map_or_else(|| value.to_string(), Into::into);
    for (name, wanted) in pinned.as_object().unwrap().iter().filter(|(_, wanted)| !wanted.is_null()) {
        let (wanted, found) = (spelt(wanted), spelt(claims.get(name).unwrap()));
        let wanted = postern_wire::text::trimmed(&wanted);
        let is_met = wanted.strip_suffix('*').map_or(found == wanted, |start| found.starts_with(start));
        assert!(is_met, "{name} is {found}, and not {wanted}");
    }
}
