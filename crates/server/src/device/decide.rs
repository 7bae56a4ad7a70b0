//! Takes a person's decision on a device request: only ever by a same-origin POST.

use super::{
    detour::{self, Reason},
    distance, guess, outcome, page, report, shown,
};
use crate::{
    Failure, Server,
    basis::{Basis, Distance},
    consent,
    decision::{self, Taken},
    http::{Params, Request, Response},
    identity::Visitor,
    pending::{Decision, State},
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Choice {
    Approve,
    Deny,
    SwitchAccount,
}

impl Choice {
    /// A host's form may name the choice in a field, as the consent form does. Nothing approves but the word for it.
    fn named_in(self, params: &Params) -> Result<Self, Failure> {
        let mut choice = self;
        for name in ["decision", "action"] {
            choice = match (params.optional(name)?.map(str::to_ascii_lowercase).as_deref(), choice) {
                (None, _) | (Some("approve"), Self::Approve) => choice,
                (Some("deny"), Self::Approve | Self::Deny) => Self::Deny,
                (Some("switch"), Self::Approve | Self::SwitchAccount) => Self::SwitchAccount,
                _ => {
                    return Err(Failure::invalid_request(format!(
                        "{name} must be approve or deny, and agree with the address."
                    )));
                }
            };
        }
        Ok(choice)
    }
}

pub(crate) async fn approve(server: &Server, request: &Request) -> Result<Response, Failure> {
    answer(server, request, Choice::Approve).await
}

pub(crate) async fn deny(server: &Server, request: &Request) -> Result<Response, Failure> {
    answer(server, request, Choice::Deny).await
}

/// Frees the code for another account.
pub(crate) async fn switch_account(server: &Server, request: &Request) -> Result<Response, Failure> {
    answer(server, request, Choice::SwitchAccount).await
}

async fn answer(server: &Server, request: &Request, choice: Choice) -> Result<Response, Failure> {
    let params = request.params()?;
    request.require_same_origin(&server.settings)?;
    let (typed, choice) = (params.required("user_code")?, choice.named_in(&params)?);
    page::or_code_page(server, request, typed, decide(server, request, &params, typed, choice).await)
}

async fn decide(
    server: &Server,
    request: &Request,
    params: &Params,
    typed: &str,
    choice: Choice,
) -> Result<Response, Failure> {
    let visitor = match server.ports.identity.visitor(server, request).await? {
        Some(visitor) => visitor,
        // The first of two clicks has signed the browser out.
        None if choice == Choice::SwitchAccount && !request.wants_json() => {
            return page::look_up(server, request, typed, true).await;
        }
        // A host's own page may offer Approve to somebody who has no account yet.
        None if choice == Choice::Approve && !request.wants_json() && server.ports.identity.is_elsewhere() => {
            return page::look_up(server, request, typed, true).await;
        }
        None => return Err(consent::login_required()),
    };
    // Denying leaves a mark before it is stored, which must not be left on what somebody else has denied.
    let recalled = (choice == Choice::Approve).then(|| shown::recall(server, request, &visitor.subject, typed));
    let (code, mut record) = match recalled.flatten() {
        Some(recalled) => recalled,
        None => guess::find(server, request, Some(&visitor), typed).await?,
    };
    let (subject, ticked) = (&visitor.subject, params.ticked_scope()?);
    if record.state == State::Pending {
        let client = consent::client_of(server, request, &record).await?;
        let (taken, (decided, since)) = match choice {
            Choice::Approve => {
                let Some(distance) = distance::of(server, request, &record, &client) else {
                    return Ok(outcome::too_far(server, request, &code));
                };
                let basis = Basis { distance: Some(distance), ..visitor.basis.clone() };
                let consent = consent::give(server, &record, &Visitor { basis, ..visitor.clone() }, ticked.clone())?;
                let notices = match distance {
                    Distance::Near => Vec::new(),
                    _ => report::of_far_approval(server, request, &record, &client, &visitor),
                };
                let stored = decision::store(server, request, &record, Decision::Approve(&consent), notices).await?;
                (Taken::Approved { consent, is_redeemed: false }, stored)
            }
            Choice::Deny => {
                (Taken::Denied, decision::store(server, request, &record, Decision::Deny(subject), Vec::new()).await?)
            }
            Choice::SwitchAccount => {
                guess::require_done(server.ports.pending.view(&record.handle, subject, false).await?)?;
                return detour::sign_in(server, request, &code, &record, Reason::OtherAccount).await;
            }
        };
        match since {
            Some(since) => record = since,
            None => {
                guess::require_done(decided)?;
                return Ok(outcome::of(server, request, (&code, &record), &client, &taken));
            }
        }
    }
    let is_repeat = |taken: &Taken| match choice {
        Choice::Approve => taken.is_approval_of(&record, ticked.as_ref()),
        Choice::Deny => matches!(taken, Taken::Denied),
        Choice::SwitchAccount => false,
    };
    let taken =
        decision::taken_by(server, &record, subject).await?.filter(is_repeat).ok_or_else(guess::no_such_code)?;
    Ok(outcome::of(server, request, (&code, &record), &*consent::client_of(server, request, &record).await?, &taken))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_silence_or_the_word_for_it_approves() {
        let named = |route: Choice, json| route.named_in(&serde_json::from_str(json).unwrap()).ok();
        for (json, choice) in [
            ("{}", Some(Choice::Approve)),
            (r#"{"decision":" Approve "}"#, Some(Choice::Approve)),
            (r#"{"decision":"DENY"}"#, Some(Choice::Deny)),
            (r#"{"action":"deny"}"#, Some(Choice::Deny)),
            (r#"{"decision":"approve","action":"deny"}"#, Some(Choice::Deny)),
            (r#"{"decision":"deny","action":"approve"}"#, None),
            (r#"{"decision":"no"}"#, None),
            (r#"{"decision":false}"#, None),
        ] {
            assert_eq!(named(Choice::Approve, json), choice, "{json}");
        }
        assert_eq!(named(Choice::Deny, r#"{"decision":"approve"}"#), None);
    }
}
