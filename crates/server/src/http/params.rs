//! A request's parameters, from a query, a form or JSON, read by the rules of RFC 6749 §3.1.

use std::fmt;

use postern_wire::{Scope, text::trimmed};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::Value;

use super::{Response, with_query};
use crate::{Failure, failure::quoted};

const MAX_VALUE: usize = 8192;
/// Cloudflare takes 16 KB.
const MAX_URL: usize = 12 * 1024;
const MAX_SCOPE: usize = 2048;

#[derive(Default)]
pub struct Params(Vec<(String, Value)>);

impl Params {
    pub(super) fn from_body(media_type: &str, body: &str) -> Result<Self, Failure> {
        let body = trimmed(body);
        match media_type {
            _ if body.is_empty() => Ok(Self::default()),
            "application/json" => Self::from_json(body),
            // What `curl -d` and `fetch` send when they are not told the type.
            "application/x-www-form-urlencoded" | "text/plain" | "" if body.starts_with('{') => Self::from_json(body),
            "application/x-www-form-urlencoded" | "text/plain" | "" => Self::from_form(body),
            other => Err(Failure::invalid_request(format!(
                "Content-Type {} is not supported: send application/x-www-form-urlencoded or application/json.",
                quoted(other)
            ))),
        }
    }

    pub(super) fn from_form(form: &str) -> Result<Self, Failure> {
        let pairs = form.split('&').filter(|pair| !pair.is_empty()).map(|pair| {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            let broken =
                || Failure::invalid_request(format!("Parameter {} has broken percent-encoding.", quoted(name)));
            Ok((form_decoded(name).ok_or_else(broken)?, form_decoded(value).ok_or_else(broken)?.into()))
        });
        pairs.collect::<Result<_, _>>().map(Self)
    }

    fn from_json(json: &str) -> Result<Self, Failure> {
        // Serde's own message may quote the body, which may hold a secret.
        serde_json::from_str(json).map_err(|error| {
            let (line, column) = (error.line(), error.column());
            Failure::invalid_request(format!("The body is not a valid JSON object (line {line}, column {column})."))
        })
    }

    /// The value exactly as sent. An empty one counts as left out.
    pub fn exact(&self, name: &str) -> Result<Option<&str>, Failure> {
        let mut values = self.values(name);
        match (values.next(), values.next()) {
            (None, _) => Ok(None),
            (Some(value), None) => Ok(Some(text(name, value)?).filter(|text| !text.is_empty())),
            _ => Err(Failure::invalid_request(format!("Parameter {name} is repeated."))),
        }
    }

    pub fn optional(&self, name: &str) -> Result<Option<&str>, Failure> {
        Ok(self.exact(name)?.map(trimmed).filter(|text| !text.is_empty()))
    }

    pub fn required(&self, name: &str) -> Result<&str, Failure> {
        self.optional(name)?.ok_or_else(|| Failure::invalid_request(format!("Parameter {name} is missing.")))
    }

    pub(crate) fn scope(&self) -> Result<Option<Scope>, Failure> {
        self.optional("scope")?.map(parse_scope).transpose()
    }

    /// The scopes that a person left ticked: `scope` may repeat or be a list, and an empty one means none.
    pub(crate) fn ticked_scope(&self) -> Result<Option<Scope>, Failure> {
        if self.values("scope").next().is_none() {
            return Ok(None);
        }
        parse_scope(&self.all("scope")?.join(" ")).map(Some)
    }

    /// The values of a parameter that may repeat or be a list.
    pub fn all(&self, name: &str) -> Result<Vec<&str>, Failure> {
        let values = self.values(name).flat_map(|v| v.as_array().map_or(std::slice::from_ref(v), Vec::as_slice));
        values.map(|value| text(name, value).map(trimmed)).collect()
    }

    /// Sends the browser on with the same parameters. A POST from another site brings no `Lax` cookie, and that GET does.
    pub(crate) fn as_get(&self, path: &str) -> Result<Response, Failure> {
        let pairs = self.0.iter().map(|(name, value)| Ok((name.as_str(), text(&quoted(name), value)?)));
        let location = with_query(path, &pairs.collect::<Result<Vec<_>, Failure>>()?);
        if location.len() > MAX_URL {
            return Err(Failure::invalid_request("The parameters are over 12 KB together."));
        }
        Ok(Response::redirect(location))
    }

    /// A parameter as it came, which in JSON may be an object.
    #[doc(hidden)]
    pub fn value(&self, name: &str) -> Option<&Value> {
        self.values(name).next()
    }

    #[doc(hidden)]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether a box was ticked.
    pub fn flag(&self, name: &str) -> bool {
        let is_yes = |text: &str| ["true", "on", "1"].iter().any(|yes| yes.eq_ignore_ascii_case(trimmed(text)));
        self.values(name).any(|value| value == true || value.as_str().is_some_and(is_yes))
    }

    fn values(&self, name: &str) -> impl Iterator<Item = &Value> {
        self.0.iter().filter(move |(own, value)| own == name && !value.is_null()).map(|(_, value)| value)
    }
}

fn text<'a>(name: &str, value: &'a Value) -> Result<&'a str, Failure> {
    match value.as_str() {
        Some(text) if text.len() <= MAX_VALUE => Ok(text),
        Some(_) => Err(Failure::invalid_request(format!("Parameter {name} is over {MAX_VALUE} bytes."))),
        None => Err(Failure::invalid_request(format!("Parameter {name} must be a string."))),
    }
}

fn parse_scope(text: &str) -> Result<Scope, Failure> {
    if text.len() > MAX_SCOPE {
        return Err(Failure::new(postern_wire::ErrorCode::InvalidScope, format!("scope is over {MAX_SCOPE} bytes.")));
    }
    Ok(Scope::parse(text))
}

/// Unlike a browser's decoder, refuses what it would have to guess at.
pub(crate) fn form_decoded(text: &str) -> Option<String> {
    let is_escape = |rest: &str| rest.as_bytes().get(..2).is_some_and(|hex| hex.iter().all(u8::is_ascii_hexdigit));
    if !text.split('%').skip(1).all(is_escape) {
        return None;
    }
    percent_encoding::percent_decode_str(&text.replace('+', " ")).decode_utf8().ok().map(Into::into)
}

/// Keeps repeated names, which a map would merge.
impl<'de> Deserialize<'de> for Params {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Pairs;
        impl<'de> Visitor<'de> for Pairs {
            type Value = Params;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("an object")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Params, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Params)
            }
        }
        deserializer.deserialize_map(Pairs)
    }
}
