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
    terms_list::{self, Terms},
    ways::WayIn,
};

pub(crate) struct Facts<'a> {
    pub(crate) profile: &'a Profile,
    pub(crate) settings: &'a Policy,
    pub(crate) user: &'a UserPolicy,
    /// The browser has been trusted with this account since its credentials last changed.
    pub(crate) is_trusted_device: bool,
}

pub(crate) enum Turn {
    Refuse(&'static str),
    Ask(Owed),
    /// Their address is proved, and they have to sign in another way.
    Confirmed,
    /// Passwords are off, so the recovery ends what there is and asks for none.
    Recover,
    /// It is done, and signs nobody in.
    Recovered,
    OpenSession {
        way: WayIn,
        is_single_factor: bool,
    },
}

pub(crate) fn owed(person: &Person, goal: &Goal, facts: &Facts) -> Turn {
    let Facts { profile, settings, user, is_trusted_device } = *facts;
    let (way, is_recovery) = (way_in(person, goal, facts), *goal == Goal::Recover);
    let is_recovered = is_recovery && person.password == Password::Set;
    if user.deny {
        return Turn::Refuse("This account may not sign in.");
    }
    if is_recovered && (way.is_none() || !settings.recovery_signs_in) {
        return Turn::Recovered;
    }
    if is_recovery && !is_recovered && settings.allows(WayIn::Password) && !user.may_change_password() {
        return Turn::Refuse("You may not change your password here.");
    }
    if way.is_none() && !is_recovery {
        let is_by_mailbox = person.first_proof() == WayIn::Email;
        return if is_by_mailbox { Turn::Confirmed } else { Turn::Refuse("That way to sign in is switched off.") };
    }
    // Whoever chose such a password may not be the address's owner, even if that owner has signed in since.
    // No admin's word makes another admin, as only the settings can.
    let is_trusted = profile.is_vouched_for && !settings.access.is_admin(&profile.email);
    let is_unproved = profile.is_password_unproved && !is_trusted && person.first_proof() == WayIn::Password;
    let is_doubted = person.is_far_away || user.step_up || is_unproved;
    let has_second = person.has_proof("mfa") || (is_trusted_device && *goal == Goal::SignIn && !is_doubted);
    let methods = second_proofs(person, goal, facts, is_doubted);
    if !has_second && !methods.is_empty() {
        return Turn::Ask(Owed::SecondProof { methods, sent: None });
    }
    // Or the mailbox alone could choose the password that is then asked for as the second proof.
    if is_recovery && !is_recovered && user.step_up && !has_second && settings.has_password(profile) {
        return Turn::Refuse("This account needs a second proof to be recovered, and has none. Ask for help.");
    }
    if let Some(turn) = password(person, is_recovery, facts) {
        return turn;
    }
    // Somebody who has nothing to step up with gets it now.
    let (access, is_short) = (&settings.access, !has_second && methods.is_empty());
    let is_required = access.requires_mfa(profile, user);
    if profile.factors.is_empty()
        && ((is_required && !access.has_passkey(profile)) || ((is_required || user.step_up) && is_short))
    {
        return Turn::Ask(Owed::Factor(None));
    }
    // Optional terms are asked once for each version, and required ones until they are accepted.
    let is_owed = |it: &Terms| profile.answer_to(&it.id, &it.version).is_none_or(|yes| it.required && !yes);
    match (terms_list::owed(&settings.terms, user.terms.as_deref(), is_owed), way) {
        (terms, _) if !terms.is_empty() => Turn::Ask(Owed::Terms(terms)),
        (_, Some(way)) => Turn::OpenSession { way, is_single_factor: !has_second },
        (_, None) => Turn::Confirmed,
    }
}

/// The way that a session would come by. Where emailed codes are off, a proved mailbox counts only beside another way:
/// the provider that waits to be linked, or the password that this sign-in sets.
fn way_in(person: &Person, goal: &Goal, Facts { settings, user, .. }: &Facts) -> Option<WayIn> {
    let is_by_mailbox = person.first_proof() == WayIn::Email;
    let will_set = (*goal == Goal::Recover || person.password == Password::Offered) && user.may_change_password();
    let ways = [
        Some(person.first_proof()),
        (is_by_mailbox && person.link.is_some()).then_some(WayIn::Provider),
        (is_by_mailbox && (will_set || person.password == Password::Set)).then_some(WayIn::Password),
    ];
    ways.into_iter().flatten().find(|way| settings.allows(*way))
}

fn password(person: &Person, is_recovery: bool, facts: &Facts) -> Option<Turn> {
    let Facts { profile, settings, user, .. } = *facts;
    let ask = |optional| Some(Turn::Ask(Owed::Password { optional }));
    match person.password {
        Password::Set => None,
        _ if !settings.allows(WayIn::Password) => is_recovery.then_some(Turn::Recover),
        _ if is_recovery || profile.must_change_password || user.require_password_change => ask(false),
        _ if !user.may_change_password() => None,
        Password::Weak => ask(false),
        Password::Offered => ask(settings.allows(WayIn::Email) || person.link.is_some()),
        Password::Settled => None,
    }
}

/// What may serve as a second proof. The mailbox or phone that gave the first may not. Somebody who is doubted and has
/// no factor is asked for what else they have.
fn second_proofs(
    person: &Person,
    goal: &Goal,
    Facts { profile, settings, user, .. }: &Facts,
    is_doubted: bool,
) -> Vec<Method> {
    let used = person.channels.iter().chain(person.has_proof("email").then_some(&profile.email));
    let is_used = |to: &str| used.clone().any(|own| mailbox_of(own) == mailbox_of(to));
    // One that this sign-in has just chosen proves nothing.
    let has_password = settings.has_password(profile) && person.password != Password::Set;
    let password = (has_password && !person.has_proof("pwd")).then_some(Method::Password);
    // A passkey that did not verify its user is one proof, and never both.
    let passkey = (settings.access.has_passkey(profile) && person.passkey.is_none()).then_some(Method::Passkey);
    if profile.factors.is_empty() {
        let email = (!is_used(&profile.email)).then_some(Method::Email);
        // Somebody who is recovering has no password to give.
        let password = password.filter(|_| *goal == Goal::SignIn);
        return match settings.access.has_mfa(profile, user) {
            true if passkey.is_some() => vec![Method::Passkey],
            true => password.into_iter().chain(email).collect(),
            false => email.or(password).into_iter().chain(passkey).filter(|_| is_doubted).collect(),
        };
    }
    let usable = profile.factors.iter().filter_map(|it| if is_used(&it.value) { password } else { Some(it.method) });
    usable.chain(passkey).chain([Method::Backup]).collect()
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
        let user = &serde_json::from_value(settings.get("policy").cloned().unwrap_or(json!({}))).unwrap();
        let mut variables = json!({ "ISSUER": "https://auth.example", "ROOT_SECRET": "0".repeat(32) });
        variables.as_object_mut().unwrap().extend(settings.as_object().cloned().unwrap_or_default());
        let root = Table::root(variables.as_object().unwrap());
        let settings = &Policy::read(&root, &Settings::read(&root).unwrap().0).unwrap();
        let mut person = Person::new("usr", profile, String::new(), Some("email"));
        change(&mut person);
        match owed(&person, &goal, &Facts { profile, settings, user, is_trusted_device }) {
            Turn::Refuse(_) => json!("refuse"),
            Turn::Confirmed => json!("confirmed"),
            Turn::Recover => json!("recover"),
            Turn::Recovered => json!("recovered"),
            Turn::OpenSession { is_single_factor, .. } => json!({ "single": is_single_factor }),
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
    fn a_step_up_passes_over_a_trusted_device_and_enrols_somebody_who_has_nothing_else() {
        let turn = |profile| turn(json!({ "policy": { "stepUp": true } }), &profile, Goal::SignIn, |_| {}, true);
        let plain = Profile { email: EMAIL.into(), ..Profile::default() };
        assert_eq!(turn(with_factor(Method::Totp, "")), json!(["totp", "backup"]));
        assert_eq!(turn(Profile { password: Some(String::new()), ..plain.clone() }), json!(["password"]));
        assert_eq!(turn(plain), json!({ "factor": null }));
    }

    #[test]
    fn a_passkey_is_asked_for_where_it_is_the_mfa_and_never_counts_twice() {
        let alone = Profile { email: EMAIL.into(), passkeys: vec!["mark".into()], ..Profile::default() };
        let beside = Profile { passkeys: alone.passkeys.clone(), ..with_factor(Method::Totp, "") };
        for (is_required, profile, amr, expected) in [
            (false, &alone, "email", json!({ "single": true })),
            (true, &alone, "email", json!(["passkey"])),
            (true, &alone, "hwk user", json!(["email"])),
            (true, &alone, "hwk user mfa", json!({ "single": false })),
            (false, &beside, "email", json!(["totp", "passkey", "backup"])),
            (false, &beside, "swk user", json!(["totp", "backup"])),
        ] {
            let change = |it: &mut Person| {
                (it.amr, it.passkey) =
                    (amr.split(' ').map(Into::into).collect(), amr.contains("user").then(String::new));
            };
            assert_eq!(
                turn(json!({ "MFA": { "required": is_required } }), profile, Goal::SignIn, change, false),
                expected,
                "{amr}"
            );
        }
    }

    #[test]
    fn a_proved_mailbox_is_no_way_round_the_methods() {
        let (must_choose, session) = (json!({ "password": { "optional": false } }), json!({ "single": true }));
        for (method, goal, password, has_link, expected) in [
            ("password", Goal::SignIn, Password::Settled, false, json!("confirmed")),
            ("password", Goal::SignIn, Password::Offered, false, must_choose.clone()),
            ("password", Goal::SignIn, Password::Set, false, session.clone()),
            ("password", Goal::Recover, Password::Settled, false, must_choose),
            ("provider", Goal::SignIn, Password::Offered, false, json!("confirmed")),
            ("provider", Goal::SignIn, Password::Offered, true, session),
            ("provider", Goal::Recover, Password::Settled, false, json!("recover")),
            ("provider", Goal::Recover, Password::Set, false, json!("recovered")),
        ] {
            let settings = json!({
                "SIGN_IN": { "methods": [method], "recovery_signs_in": true },
                "PROVIDERS": [{ "id": "github", "client_id": "id" }],
            });
            let change = |it: &mut Person| (it.password, it.link) = (password, has_link.then(Default::default));
            assert_eq!(turn(settings, &Profile::default(), goal, change, false), expected, "{method}");
        }
    }

    #[test]
    fn recovery_opens_a_session_only_where_the_settings_say_so() {
        let turn =
            |settings| turn(settings, &Profile::default(), Goal::Recover, |it| it.password = Password::Set, false);
        assert_eq!(turn(json!({})), json!("recovered"));
        assert_eq!(turn(json!({ "SIGN_IN": { "recovery_signs_in": true } })), json!({ "single": true }));
    }
}
