//! The next thing that a person owes, from the account and the policy alone. It is worked out afresh after each step,
//! so that none can be skipped.
//!
//! An enrolled second factor comes before a change of password: otherwise the first factor alone could change it.

use super::{Goal, Owed, Password, Person};
use crate::{
    account::{Method, Profile},
    address::mailbox_of,
    hook::UserPolicy,
    settings::Policy,
};

pub(crate) struct Facts<'a> {
    pub(crate) profile: &'a Profile,
    pub(crate) settings: &'a Policy,
    pub(crate) user: &'a UserPolicy,
    /// The browser has been trusted with this account since its credentials last changed.
    pub(crate) is_trusted_device: bool,
}

pub(crate) enum Turn {
    Refuse,
    Ask(Owed),
    /// The password is set, and the settings have recovery sign nobody in.
    Recovered,
    OpenSession {
        is_single_factor: bool,
    },
}

pub(crate) fn owed(person: &Person, goal: &Goal, facts: &Facts) -> Turn {
    let Facts { profile, settings, user, is_trusted_device } = *facts;
    if user.deny {
        return Turn::Refuse;
    }
    if *goal == Goal::Recover && person.password == Password::Set && !settings.recovery_signs_in {
        return Turn::Recovered;
    }
    let has_second = person.has_proof("mfa") || (is_trusted_device && *goal == Goal::SignIn && !person.is_far_away);
    let methods = second_proofs(person, goal, profile);
    if !has_second && !methods.is_empty() {
        return Turn::Ask(Owed::SecondProof { methods, sent: None });
    }
    let is_forced = profile.must_change_password || user.require_password_change || *goal == Goal::Recover;
    match person.password {
        Password::Set => {}
        _ if is_forced || person.password == Password::Weak => return Turn::Ask(Owed::Password { optional: false }),
        Password::Offered => return Turn::Ask(Owed::Password { optional: true }),
        _ => {}
    }
    if profile.factors.is_empty() && settings.access.requires_mfa(profile, user) {
        return Turn::Ask(Owed::Factor(None));
    }
    match terms(settings, profile) {
        ids if ids.is_empty() => Turn::OpenSession { is_single_factor: !has_second },
        ids => Turn::Ask(Owed::Terms(ids)),
    }
}

/// What may serve as a second proof. The mailbox or phone that gave the first may not. Somebody who is far away and has
/// no factor is asked for what else they have.
fn second_proofs(person: &Person, goal: &Goal, profile: &Profile) -> Vec<Method> {
    let used = person.channels.iter().chain(person.has_proof("email").then_some(&profile.email));
    let is_used = |to: &str| used.clone().any(|own| mailbox_of(own) == mailbox_of(to));
    let password = (profile.password.is_some() && !person.has_proof("pwd")).then_some(Method::Password);
    if profile.factors.is_empty() {
        let email = (!is_used(&profile.email)).then_some(Method::Email);
        // Somebody who is recovering has no password to give.
        return email
            .or(password.filter(|_| *goal == Goal::SignIn))
            .filter(|_| person.is_far_away)
            .into_iter()
            .collect();
    }
    let usable = profile.factors.iter().filter_map(|it| if is_used(&it.value) { password } else { Some(it.method) });
    usable.chain([Method::Backup]).collect()
}

/// Optional terms are asked once for each version, and required ones until they are accepted.
fn terms(settings: &Policy, profile: &Profile) -> Vec<String> {
    let owed =
        settings.terms.iter().filter(|it| profile.answer_to(&it.id, &it.version).is_none_or(|yes| it.required && !yes));
    owed.map(|terms| terms.id.clone()).collect()
}

#[cfg(test)]
mod tests {
    use postern_server::settings::{Settings, Table};
    use serde_json::{Value, json};

    use super::*;
    use crate::account::Factor;

    const EMAIL: &str = "a@müller.example";

    fn turn(
        settings: Value,
        profile: &Profile,
        goal: Goal,
        change: impl Fn(&mut Person),
        is_trusted_device: bool,
    ) -> Value {
        let mut variables = json!({ "ISSUER": "https://auth.example", "ROOT_SECRET": "0".repeat(32) });
        variables.as_object_mut().unwrap().extend(settings.as_object().cloned().unwrap_or_default());
        let root = Table::root(variables.as_object().unwrap());
        let settings = &Policy::read(&root, &Settings::read(&root).unwrap().0).unwrap();
        let mut person = Person::new("usr", profile, String::new(), Some("email"));
        change(&mut person);
        match owed(&person, &goal, &Facts { profile, settings, user: &UserPolicy::default(), is_trusted_device }) {
            Turn::Refuse => json!("refuse"),
            Turn::Recovered => json!("recovered"),
            Turn::OpenSession { is_single_factor } => json!({ "single": is_single_factor }),
            Turn::Ask(Owed::SecondProof { methods, .. }) => json!(methods),
            Turn::Ask(owed) => json!(owed),
        }
    }

    fn with_factor(method: Method, value: &str) -> Profile {
        let factors = vec![Factor { method, value: value.into() }];
        Profile { email: EMAIL.into(), password: Some(String::new()), factors, ..Profile::default() }
    }

    #[test]
    fn the_second_factor_comes_before_a_new_password_and_a_trusted_device_skips_it_only_at_a_sign_in() {
        let profile = Profile { must_change_password: true, ..with_factor(Method::Totp, "") };
        let (second, password) = (json!(["totp", "backup"]), json!({ "password": { "optional": false } }));
        assert_eq!(turn(json!({}), &profile, Goal::SignIn, |_| {}, false), second);
        assert_eq!(turn(json!({}), &profile, Goal::SignIn, |_| {}, true), password);
        assert_eq!(turn(json!({}), &profile, Goal::SignIn, |it| it.is_far_away = true, true), second);
        assert_eq!(turn(json!({}), &profile, Goal::Recover, |_| {}, true), second);
    }

    #[test]
    fn one_mailbox_does_not_count_twice_under_two_spellings() {
        let profile = with_factor(Method::Email, "a@xn--mller-kva.example");
        assert_eq!(turn(json!({}), &profile, Goal::SignIn, |_| {}, false), json!(["password", "backup"]));
    }

    #[test]
    fn enrolment_and_terms_come_before_the_session() {
        let (profile, terms) =
            (Profile::default(), json!([{ "id": "t", "version": "1", "title": "T", "url": "https://a.example" }]));
        let turn = |settings| turn(settings, &profile, Goal::SignIn, |_| {}, false);
        assert_eq!(turn(json!({ "MFA": { "required": true }, "TERMS": terms })), json!({ "factor": null }));
        assert_eq!(turn(json!({ "TERMS": terms })), json!({ "terms": ["t"] }));
        assert_eq!(turn(json!({})), json!({ "single": true }));
    }

    #[test]
    fn recovery_opens_a_session_only_where_the_settings_say_so() {
        let turn =
            |settings| turn(settings, &Profile::default(), Goal::Recover, |it| it.password = Password::Set, false);
        assert_eq!(turn(json!({})), json!("recovered"));
        assert_eq!(turn(json!({ "SIGN_IN": { "recovery_signs_in": true } })), json!({ "single": true }));
    }
}
