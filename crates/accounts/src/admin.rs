//! What an admin can see of an account, and do to it.

use postern_server::{
    Failure,
    audit::{Event, Kind},
    http::Response,
};
use serde_json::json;

use crate::{
    account::{Change, Ending, Op, Profile, Standing, Verdict},
    address::Address,
    caller, changes, directory,
    messages::{self, Notice},
    overview,
    screens::{self, Setting},
    visit::{Visit, mistake},
};

/// `named` is an id or an address, and may be percent-encoded.
async fn find(visit: &Visit<'_>, named: &str) -> Result<(String, Profile), Failure> {
    let decoded: String = form_urlencoded::parse(named.replace('+', "%2B").as_bytes()).map(|(text, _)| text).collect();
    let address = Address::parse(&decoded);
    let subject = match &address {
        Ok(address) => directory::find_or_decoy(visit, address).await?.subject,
        Err(_) => decoded.chars().take(64).collect(),
    };
    let profile = changes::read(visit, &subject).await?;
    // An entry may outlast a change of address by a moment.
    if profile.exists() && address.is_ok_and(|it| !it.is(&profile.email)) {
        return Err(no_such_account());
    }
    Ok((subject, profile))
}

fn no_such_account() -> Failure {
    mistake("There is no such account.").with_status(404)
}

pub(crate) async fn show(visit: &Visit<'_>, named: &str) -> Result<Response, Failure> {
    caller::admin(visit).await?;
    let (subject, _) =
        Some(find(visit, named).await?).filter(|(_, profile)| profile.exists()).ok_or_else(no_such_account)?;
    Ok(screens::show(visit, &overview::of(visit, &subject, None).await?, &Setting::default(), None))
}

pub(crate) async fn act(visit: &Visit<'_>, named: &str, action: &str) -> Result<Response, Failure> {
    let admin = caller::admin(visit).await?.fresh(visit)?;
    let (subject, profile) = find(visit, named).await?;
    if !(profile.exists() || (action == "delete" && profile.standing == Standing::Deleted)) {
        return Err(no_such_account());
    }
    let (detail, op) = match action {
        "disable" | "delete" if subject == admin.subject => return Err(mistake("You cannot close your own account.")),
        "disable" => ("disable", Op::SetStanding(Standing::Disabled)),
        "enable" => ("enable", Op::SetStanding(Standing::Active)),
        "delete" => ("delete", Op::SetStanding(Standing::Deleted)),
        "sign_out" => ("sign_out", Op::End(Ending::AllBut(String::new()))),
        "reset_mfa" => ("reset_mfa", Op::ResetMfa),
        "require_password_change" => ("require_password_change", Op::RequirePasswordChange),
        _ => {
            return Err(mistake(
                "action must be disable, enable, delete, sign_out, reset_mfa or require_password_change.",
            ));
        }
    };
    let event = Event::new(Kind::AdminAction).account(&subject).actor(&admin.subject).detail(detail);
    let mut change = Change::from(op).then([visit.server.report(visit.request, event)]);
    if detail == "reset_mfa" {
        change = change.then([visit.report(Kind::MfaChanged, &subject)]).then(messages::notice(
            visit,
            &profile.email,
            Notice::MfaChanged,
        ));
    }
    if changes::commit(visit, &subject, change).await?.verdict != Verdict::Done {
        return Err(mistake("An account that is only invited can only be deleted."));
    }
    let back =
        if detail == "delete" { visit.path("/account") } else { visit.path(&format!("/auth/sessions/of/{subject}")) };
    Ok(visit.answer(&json!({ "done": detail }), back))
}
