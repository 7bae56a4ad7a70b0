//! What ties a code to the browser and the program that asked for it: PKCE, `nonce` and `state` (RFC 9700 §2.1).

use std::ops::RangeInclusive;

use postern_wire::pkce::{self, Verifier};

use crate::{Failure, client::Client, http::Params, pending::Record};

const STATE_LENGTH: RangeInclusive<usize> = 8..=2048;

/// What a request has besides.
#[derive(Clone, Copy)]
pub(super) struct OpenId {
    pub(super) is_asked: bool,
    /// With a `nonce`, which will come back in an ID token.
    pub(super) has_nonce: bool,
}

/// Empty for a client that may go without.
pub(super) fn challenge<'a>(params: &'a Params, client: &Client, open_id: OpenId) -> Result<&'a str, Failure> {
    let method = params.optional("code_challenge_method")?;
    let Some(challenge) = params.optional("code_challenge")? else {
        return match client.require_pkce {
            _ if method.is_some() || !may_go_without_pkce(client) => Err(Failure::invalid_request(
                "Parameter code_challenge is missing. This client must use PKCE, with S256.",
            )),
            None if !open_id.has_nonce => Err(Failure::invalid_request(
                "The request has neither code_challenge, nor nonce with the scope openid. For a client that can send neither, set require_pkce = false.",
            )),
            _ => Ok(""),
        };
    };
    if method != Some(pkce::METHOD) {
        return Err(Failure::invalid_request("code_challenge_method must be S256."));
    }
    if !pkce::is_challenge(challenge) {
        return Err(Failure::invalid_request("code_challenge must be a SHA-256 hash in base64url, with no padding."));
    }
    Ok(challenge)
}

/// Then its code is safe only if it comes with an ID token.
pub(super) fn rests_on_nonce(record: &Record, client: &Client) -> bool {
    client.require_pkce != Some(false) && record.asked.callback.as_ref().is_some_and(|it| it.challenge.is_empty())
}

fn may_go_without_pkce(client: &Client) -> bool {
    client.is_confidential() && !client.is_self_registered() && client.require_pkce != Some(true)
}

pub(super) fn state<'a>(
    params: &'a Params,
    client: &Client,
    open_id: OpenId,
    has_pkce: bool,
) -> Result<Option<&'a str>, Failure> {
    let (state, is_protected) = (params.exact("state")?, has_pkce || open_id.has_nonce);
    let is_required = !is_protected || client.require_state.unwrap_or(!(client.is_confidential() || open_id.is_asked));
    let (shortest, longest) = (*STATE_LENGTH.start(), *STATE_LENGTH.end());
    Err(Failure::invalid_request(match state.map(str::len) {
        None if !is_protected => "The request has none of state, code_challenge and nonce. It needs one.".into(),
        None if is_required => {
            "Parameter state is missing. For a client that relies on PKCE alone, set require_state = false.".into()
        }
        Some(length) if length > longest || (is_required && length < shortest) => {
            format!("state must be {shortest} to {longest} characters long.")
        }
        _ => return Ok(state),
    }))
}

/// RFC 7636 §4.6. A verifier with no challenge behind it means that somebody took the challenge out (RFC 9700 §4.8).
pub(super) fn check_verifier(sent: Option<&str>, challenge: &str, client: &Client) -> Result<(), Failure> {
    Err(match (sent, sent.map(Verifier::new)) {
        (None, _) if challenge.is_empty() && may_go_without_pkce(client) => return Ok(()),
        (None, _) => Failure::invalid_request("Parameter code_verifier is missing."),
        _ if challenge.is_empty() => {
            Failure::invalid_grant("code_verifier was sent, but the authorization request had no code_challenge.")
        }
        (_, Some(verifier)) if verifier.is_well_formed() && verifier.answers(challenge) => return Ok(()),
        (_, Some(verifier)) if verifier.is_well_formed() => {
            Failure::invalid_grant("code_verifier is not the one behind the code_challenge.")
        }
        (Some(text), _) => {
            Failure::invalid_grant(match text.chars().find(|c| !c.is_ascii_alphanumeric() && !"-._~".contains(*c)) {
                Some(stray) => format!(
                    "code_verifier has the character {stray:?}. It may hold only letters, digits and -._~, as base64url with no padding does."
                ),
                None => format!("code_verifier has {} characters, and must have 43 to 128.", text.len()),
            })
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_verifier_is_told_what_is_wrong_with_it() {
        let (right, client) = ("a".repeat(43), Client::named("cli"));
        let challenge = Verifier::new(right.as_str()).challenge();
        assert!(check_verifier(Some(&right), &challenge, &client).is_ok());
        for (sent, challenge, cause) in [
            (Some(format!("{right}/")), challenge.as_str(), "the character '/'"),
            (Some("a".repeat(42)), &challenge, "has 42 characters"),
            (Some("b".repeat(43)), &challenge, "not the one behind"),
            (Some(right), "", "had no code_challenge"),
            (None, "", "is missing"),
        ] {
            assert!(
                check_verifier(sent.as_deref(), challenge, &client).unwrap_err().description().contains(cause),
                "{cause}"
            );
        }
    }
}
