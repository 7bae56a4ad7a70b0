//! For an app with no cookie jar: what a browser keeps in cookies comes in the reply's JSON, and goes back as parameters.
//!
//! Such a request is never read for cookies, so a script cannot use this to get at a browser's.

use postern_server::{
    Failure,
    http::{Jar, Response},
    secrets::Sealed,
};
use serde_json::{Map, Value};

use crate::visit::{Visit, mistake};

/// Each field, with the prefixes of the values that it holds.
const FIELDS: [(&str, &[&str]); 6] = [
    ("passkey_token", &["pst_wa_"]),
    ("sign_in_token", &["pst_si_"]),
    ("session_token", &["pst_se_"]),
    ("renewal_token", &["pst_sr_"]),
    ("device_token", &["pst_dv_"]),
    ("trust_token", &["pst_tr_", "pst_tb_"]),
];

/// Only a body may hold them, as URLs are logged.
pub(crate) fn is_asked(visit: &Visit) -> bool {
    let is_sent = |(field, _): &(&str, _)| !matches!(visit.params.optional(field), Ok(None));
    visit.request.method == "POST" && (visit.params.flag("carry") || FIELDS.iter().any(is_sent))
}

pub(crate) fn require_possible(visit: &Visit) -> Result<(), Failure> {
    if !is_asked(visit) || (visit.request.wants_json() && visit.policy().sessions.bearer) {
        return Ok(());
    }
    Err(mistake("To carry values in place of cookies, send Accept: application/json to a server with SESSIONS.bearer."))
}

fn field_of(value: &str) -> Option<&'static str> {
    FIELDS.iter().find(|(_, prefixes)| prefixes.iter().any(|it| value.starts_with(it))).map(|(field, _)| *field)
}

/// What the caller holds of this kind: in the parameters if it carries its values, and otherwise in a cookie.
pub(crate) fn held<C: Sealed>(visit: &Visit, jar: &Jar) -> Option<C> {
    if is_asked(visit) {
        visit.server.secrets.open(visit.params.optional(field_of(C::PREFIX)?).ok()??)
    } else {
        jar.get(visit.server, visit.request)
    }
}

/// The `Cookie` header, or one that has the carried sign-in in the jar `plain`.
pub(crate) fn sign_ins(visit: &Visit, plain: &Jar) -> String {
    if is_asked(visit) {
        format!("{}={}", plain.name, visit.text("sign_in_token").unwrap_or_default())
    } else {
        visit.request.header("cookie").unwrap_or_default()
    }
}

/// Moves what a reply would set as cookies into its JSON.
pub(crate) fn hand_over(visit: &Visit, mut response: Response) -> Response {
    if !is_asked(visit) {
        return response;
    }
    let mut reply: Map<String, Value> = serde_json::from_str(&response.body).unwrap_or_default();
    for (_, cookie) in response.headers.extract_if(.., |(name, _)| name == "set-cookie") {
        let value = cookie.split(['=', ';']).nth(1).unwrap_or_default();
        reply.extend(field_of(value).map(|field| (field.into(), value.into())));
    }
    response.body = Value::from(reply).to_string();
    response
}
