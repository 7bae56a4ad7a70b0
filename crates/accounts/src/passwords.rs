//! The rules for a new password, and the check of one that was typed.

use postern_server::{Failure, audit::Kind};
use unicode_normalization::UnicodeNormalization;

use crate::{
    account::{Op, Profile, Secret, Verdict},
    changes, devices,
    visit::{Visit, mistake},
};

const MAX_BYTES: usize = 1024;
const COMMON: &str = include_str!("../data/common-passwords.txt");

/// Whose count a wrong try goes on. Strangers share one, and cannot use up the others.
#[derive(Clone, Copy)]
pub(crate) enum Guesser<'a> {
    /// Anybody who types this mailbox, whether or not it has an account. A browser that the account knows counts apart.
    Stranger(&'a str),
    /// Somebody who has proved something else: this session, or this account's first factor.
    Proved(&'a str),
}

/// Spaces in it count. Keyboards differ in how they compose a letter, which NFKC evens out.
fn typed(visit: &Visit, name: &str) -> Result<Secret, Failure> {
    let typed = visit.params.exact(name)?.ok_or_else(|| mistake("Enter a password."))?;
    if typed.len() > MAX_BYTES {
        return Err(mistake("A password can have 1,024 bytes at most."));
    }
    Ok(Secret {
        text: typed.nfkc().collect(),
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
    let counted = |known_device: Option<&String>| match (guesser, known_device) {
        (Guesser::Proved(who), _) => format!("proved {who}"),
        (Guesser::Stranger(mailbox), Some(device)) => format!("known {device} {mailbox}"),
        (Guesser::Stranger(mailbox), None) => mailbox.into(),
    };
    lockout.refuse_if_known(visit.server, &counted(device.as_ref()))?;
    let checked = changes::commit(visit, subject, Op::CheckPassword(password)).await?;
    let who = counted(device.as_ref().filter(|it| checked.profile.devices.contains(it)));
    // The count decides whether the caller may learn the result, so parallel guesses cannot pass it.
    lockout.pass(visit.server, visit.request, &who, checked.verdict != Verdict::Done).await?;
    if checked.verdict == Verdict::Done {
        return Ok(checked.profile);
    }
    visit.audit(Kind::WrongPassword, Some(subject).filter(|_| checked.profile.exists()));
    Err(Failure::invalid_grant("That email address or password is wrong."))
}
