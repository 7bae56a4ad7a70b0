//! The rules for a new password, and the check of one that was typed.

use postern_server::{Failure, audit::Kind};
use unicode_normalization::UnicodeNormalization;

use crate::{
    account::{Op, Profile, Secret, Verdict},
    changes, devices,
    names::LoginName,
    strangers,
    visit::{Visit, mistake},
};

const MAX_BYTES: usize = 1024;
const COMMON: &str = include_str!("../data/common-passwords.txt");

/// Whose count a wrong try goes on. Strangers share one, and cannot use up the others.
#[derive(Clone, Copy)]
pub(crate) enum Guesser<'a> {
    /// Anybody who types this name, whether or not it has an account. A browser that the account knows counts apart.
    Stranger(&'a LoginName),
    /// Somebody who has proved something else: this session, or this account's first factor.
    Proved(&'a str),
}

/// Spaces in it count. Keyboards differ in how they compose a letter, which NFKC evens out.
fn typed(visit: &Visit, name: &str) -> Result<Secret, Failure> {
    let typed = visit.params.exact(name)?.ok_or_else(|| mistake("Enter a password."))?;
    if typed.len() > MAX_BYTES {
        return Err(mistake("A password can have 1,024 bytes at most."));
    }
    let text: String = typed.nfkc().collect();
    Ok(Secret {
        as_typed: (text != typed).then(|| typed.into()),
        text,
        salt: visit.server.runtime().random(),
        cost: visit.policy().password_cost,
    })
}

/// The password in `name`, or why it would not do as a new one.
pub(crate) fn chosen(visit: &Visit, name: &str, email: &str) -> Result<Secret, Failure> {
    let (password, shortest) = (typed(visit, name)?, visit.policy().password_length);
    if password.text.chars().count() < shortest {
        return Err(mistake(format!("Use {shortest} characters or more.")));
    }
    let plain = password.text.trim().to_lowercase();
    let is_repeat = (1..=4).any(|period| plain.chars().zip(plain.chars().skip(period)).all(|(a, b)| a == b));
    let is_name = [email, email.split('@').next().unwrap_or_default()].contains(&plain.as_str());
    let stem = plain.trim_end_matches(|c: char| c.is_ascii_digit() || c.is_ascii_punctuation());
    if is_repeat || is_name || COMMON.lines().any(|common| common == plain || common == stem) {
        return Err(mistake("That password is too easy to guess. Choose another."));
    }
    Ok(password)
}

/// Checks the password in `name`, within the lockout.
pub(crate) async fn check(
    visit: &Visit<'_>,
    name: &str,
    subject: &str,
    guesser: Guesser<'_>,
) -> Result<Profile, Failure> {
    let (password, lockout, device) = (typed(visit, name)?, visit.lockout("wrong_passwords"), devices::known_as(visit));
    let counted = |known_device: Option<&String>, account: Option<&Profile>| match (guesser, known_device) {
        (Guesser::Proved(who), _) => format!("proved {who}"),
        (Guesser::Stranger(name), Some(device)) => format!("known {device} {}", strangers::account_key(name, account)),
        (Guesser::Stranger(name), None) => name.canonical().into(),
    };
    lockout.refuse_if_known(visit.server, &counted(device.as_ref(), None))?;
    let checked = changes::commit(visit, subject, Op::CheckPassword(password)).await?;
    let account = Some(&checked.profile).filter(|it| !matches!(guesser, Guesser::Stranger(name) if !it.goes_by(name)));
    let device = device.as_ref().filter(|it| account.is_some_and(|profile| profile.devices.contains(it)));
    let mut is_right = checked.verdict == Verdict::Done && account.is_some();
    if let (Guesser::Stranger(name), None) = (guesser, device) {
        is_right &= strangers::has_room(visit, &lockout, &strangers::account_key(name, account), !is_right).await?;
    }
    // The count decides whether the caller may learn the result, so parallel guesses cannot pass it.
    lockout.pass(visit.server, visit.request, &counted(device, account), !is_right).await?;
    if is_right {
        return Ok(checked.profile);
    }
    visit.audit(Kind::WrongPassword, Some(subject).filter(|_| account.is_some_and(Profile::exists)));
    if visit.policy().names.any() && matches!(guesser, Guesser::Stranger(_)) {
        return Err(Failure::invalid_grant("That name or password is wrong, or there were too many wrong tries."));
    }
    Err(Failure::invalid_grant("That email address or password is wrong."))
}
