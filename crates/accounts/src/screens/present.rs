//! The screen of each stage of a sign-in.

use postern_server::{Failure, http::Response};
use postern_wire::text::printable;

use super::{
    draw::{Setting, show},
    views::{AskTerms, BackupCodes, ChangeEmail, Code, Enrolment, GoOn, Mfa, NewPassword, SessionLimit, Start},
};
use crate::{
    account::Method,
    backup_codes, caller,
    sign_in::{Goal, Next, Owed, Person, Purpose, SignIn, Stage, Trial},
    under_way,
    visit::Visit,
    way_back,
    ways::WayIn,
};

/// The first page. `earlier` is a sign-in that it goes on from.
pub(crate) fn start(
    visit: &Visit,
    purpose: Purpose,
    next: &Next,
    earlier: Option<&SignIn>,
    error: Option<&Failure>,
) -> Response {
    let (providers, linking) = (&visit.policy().providers, earlier.and_then(SignIn::linking));
    // A form that comes back with an error is the same form, so that sending it again is a repeat.
    let own_ticket = under_way::name(visit).ok().flatten().filter(|name| error.is_some() && name.len() == 22);
    let name = earlier.filter(|_| linking.is_some()).map(SignIn::id).or(own_ticket.map(Into::into));
    let setting = Setting::of(visit, name.unwrap_or_else(|| visit.random()), next);
    let typed = visit.params.optional("email").ok().flatten();
    let by_password =
        visit.text("method").is_ok_and(|it| it == "password") || visit.request.path().ends_with("/password");
    let is_on = |way: &WayIn| visit.policy().allows(*way) || (*way == WayIn::Email && linking.is_some());
    let view = Start {
        ways: WayIn::ALL.into_iter().filter(is_on).collect(),
        names: if purpose == Purpose::SignUp { Default::default() } else { visit.policy().names },
        providers: providers.iter().map(|it| (it.id.clone(), it.name.clone())).collect(),
        linking: linking
            .and_then(|own| providers.iter().find(|it| it.id == own.identity.provider))
            .map(|it| it.name.clone()),
        offers_sms: visit.accounts.mailer.sends_sms(),
        purpose,
        with_password: purpose == Purpose::SignIn && is_on(&WayIn::Password) && (by_password || !is_on(&WayIn::Email)),
        under: under(visit),
        query: query_of_start(visit, &setting, linking.is_some()),
        email: printable(typed.or(linking.map(|it| it.address.spelt())).unwrap_or_default(), 254),
    };
    show(visit, &view, &setting, error)
}

/// The sign-in that the first page goes on from. A page names it, and JSON need not.
pub(crate) fn earlier(visit: &Visit) -> Result<Option<SignIn>, Failure> {
    let name = under_way::name(visit)?;
    Ok(under_way::all(visit).into_iter().find(|it| name.map_or(visit.request.wants_json(), |name| it.is_named(name))))
}

/// Shows a mistake or an outage above the first page's form, with what was typed.
pub(crate) fn or_start_again(
    visit: &Visit,
    purpose: Purpose,
    outcome: Result<Response, Failure>,
) -> Result<Response, Failure> {
    match outcome {
        Err(failure) if failure.is_mistake() || failure.status() == 503 => {
            let (next, failure) = (way_back::read(visit)?, visit.server.logged(failure));
            Ok(start(visit, purpose, &next, earlier(visit)?.as_ref(), Some(&failure)))
        }
        outcome => outcome,
    }
}

fn under(visit: &Visit) -> String {
    caller::session_mark(visit).unwrap_or_else(|| "none".into())
}

/// A link to a first page says which session the browser has, so that only a newer one skips that page.
fn query_of_start(visit: &Visit, setting: &Setting, names_sign_in: bool) -> String {
    format!("{}&under={}", setting.query(names_sign_in), under(visit))
}

/// Shows the step that a sign-in is at, and has the browser keep the sign-in.
pub(crate) fn present(visit: &Visit, sign_in: &SignIn, error: Option<&Failure>) -> Response {
    let mut setting = Setting::of(visit, sign_in.id(), &sign_in.next);
    setting.is_begun = true;
    let response = match &sign_in.stage {
        Stage::Naming(_) | Stage::Away(_) | Stage::Done(_) => {
            let purpose = if sign_in.goal == Goal::Recover { Purpose::Recovery } else { Purpose::SignIn };
            start(visit, purpose, &sign_in.next, Some(sign_in), error)
        }
        Stage::Proving(sent, linking) => {
            let view = Code {
                expires_in: visit.server.settings.lifetimes.sign_in_code / 1000,
                email: sent.name.spelt().into(),
                purpose: sent.purpose,
                by_sms: sent.by_sms,
                is_local: visit.accounts.mailer.is_local(),
                sends: sent.challenge.sends,
                query: query_of_start(visit, &setting, linking.is_some()),
            };
            show(visit, &view, &setting, error)
        }
        Stage::Vouched(..) => {
            setting.told_name = Some(sign_in.id());
            show(visit, &GoOn {}, &setting, error)
        }
        Stage::Proved(person, owed) => {
            setting.told_name = Some(sign_in.id());
            ask(visit, sign_in, person, owed, &setting, error)
        }
    };
    under_way::keep(visit, sign_in, response)
}

fn ask(
    visit: &Visit,
    sign_in: &SignIn,
    person: &Person,
    owed: &Owed,
    setting: &Setting,
    error: Option<&Failure>,
) -> Response {
    let policy = visit.policy();
    match owed {
        Owed::Unknown => show(visit, &GoOn {}, setting, error),
        Owed::SecondProof { methods, sent } => {
            let chosen = visit.method().ok().flatten().filter(|method| methods.contains(method));
            let method = chosen.or(sent.as_ref().map(|it| it.0)).or(methods.first().copied()).unwrap_or(Method::Backup);
            let sends = sent.as_ref().filter(|it| it.0 == method).map_or(0, |it| it.1.sends.max(1));
            let may_trust = visit.server.settings.lifetimes.trusted_device > 0 && sign_in.goal == Goal::SignIn;
            show(visit, &Mfa { methods: methods.clone(), method, is_sent: sends > 0, may_trust, sends }, setting, error)
        }
        Owed::Password { optional } => {
            show(visit, &NewPassword { optional: *optional, min_length: policy.password_length }, setting, error)
        }
        Owed::Factor(trial) => show(visit, &enrolment(visit, person, trial.as_ref().map(|it| &it.0)), setting, error),
        Owed::BackupCodes(seed) => {
            let backup_codes = seed.as_ref().map(backup_codes::from_seed).unwrap_or_default();
            show(visit, &BackupCodes { backup_codes, in_flow: true }, setting, error)
        }
        Owed::NewAddress(address, challenge) => {
            let view = ChangeEmail { email: address.spelt().into(), is_sent: true, sends: challenge.sends };
            show(visit, &view, setting, error)
        }
        Owed::Terms(listed) => {
            let terms = listed.iter().filter_map(|it| it.among(&policy.terms)).cloned().collect();
            show(visit, &AskTerms { terms }, setting, error)
        }
        Owed::Room => show(visit, &SessionLimit {}, setting, error),
    }
}

pub(crate) fn factors_on_offer(visit: &Visit) -> Vec<Method> {
    let mailer = &visit.accounts.mailer;
    [Some(Method::Totp), mailer.missing().is_none().then_some(Method::Email), mailer.sends_sms().then_some(Method::Sms)]
        .into_iter()
        .flatten()
        .collect()
}

fn enrolment(visit: &Visit, person: &Person, trial: Option<&Trial>) -> Enrolment {
    let plain = Enrolment { methods: factors_on_offer(visit), ..Enrolment::default() };
    match trial {
        None => plain,
        Some(Trial::Sent(factor, challenge)) => {
            Enrolment { sent_to: Some(factor.value.clone()), sent: Some((factor.method, challenge.sends)), ..plain }
        }
        Some(Trial::Totp(secret)) => {
            let escaped =
                |text: &str| form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>().replace('+', "%20");
            let (issuer, secret) =
                (escaped(&visit.server.settings.brand.service_name), data_encoding::BASE32.encode(secret));
            let uri = format!("otpauth://totp/{issuer}:{}?secret={secret}&issuer={issuer}", escaped(&person.email));
            Enrolment { secret: Some(secret), otpauth_uri: Some(uri), ..plain }
        }
    }
}
