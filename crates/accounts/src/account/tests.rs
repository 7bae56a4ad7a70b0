use postern_server::{
    basis::{Basis, SubjectKind},
    standing,
    tokens::grants::Terms,
};

use super::*;
use crate::{address::Pattern, hook::UserPolicy, task};

const EMAIL: &str = "a@example.com";

fn identity(provider: &str) -> Federated {
    Federated { provider: provider.into(), key: format!("identity {provider}"), ..Federated::default() }
}

fn password(text: &str) -> Secret {
    Secret { text: text.into(), as_typed: None, salt: [0; 16], cost: (8, 1) }
}

fn run(book: &mut Book, change: impl Into<Change>, now: u64) -> Changed {
    book.apply(&Change { subject: Some("usr".into()), ..change.into() }, now).0
}

fn account() -> Book {
    let mut book = Book { profile: None, sessions: Vec::new() };
    assert_eq!(run(&mut book, Op::Enter { email: EMAIL.into(), may_open: true }, 1).verdict, Verdict::New);
    book
}

fn step(flow: &str, epoch: u32, name: &str, op: Op) -> Change {
    let guard = Some(Guard { flow: flow.into(), expires_at: 900_000, epoch });
    Change { guard, ..Change::from(op) }.once(format!("{flow} {name}")).then([task::reconcile("key".into(), "usr", 0)])
}

fn open(flow: &str, id: &str, provider: Option<&str>) -> Change {
    let session = Session { id: id.into(), signed_in_at: 1, provider: provider.map(Into::into), ..Session::default() };
    let (replaces, device, seen, disclosures) = Default::default();
    step(
        flow,
        0,
        "open",
        Op::Open(Arrival { session, replaces, limit: 0, may_evict: false, device, seen, disclosures }.into()),
    )
}

fn recovery(flow: &str, epoch: u32, text: &str) -> Change {
    step(flow, epoch, "password", Op::SetPassword { password: password(text), keep: None, is_recovery: true })
}

#[test]
fn a_repeat_makes_no_second_session_and_records_nothing() {
    let mut book = account();
    let (first, second) = (run(&mut book, open("f", "one", None), 1), run(&mut book, open("f", "two", None), 60_000));
    assert_eq!((first.follow_ups.len(), second.follow_ups.len()), (1, 0));
    assert_eq!((second.verdict, second.sessions.len()), (Verdict::Done, 1));
    assert_eq!(run(&mut book, open("f", "three", None), 60_001).verdict, Verdict::Stale);
}

#[test]
fn a_finished_sign_in_takes_no_new_step_and_none_at_all_once_signed_out() {
    let mut book = account();
    run(&mut book, open("f", "one", None), 1);
    assert_eq!(run(&mut book, recovery("f", 0, "x"), 2).verdict, Verdict::Stale);
    run(&mut book, Op::End(Ending::Session("one".into())), 3);
    assert_eq!(run(&mut book, open("f", "two", None), 4).verdict, Verdict::Stale);
}

#[test]
fn a_sign_in_outlives_its_own_change_of_credentials_and_no_other() {
    let mut book = account();
    run(&mut book, Op::Link(identity("corp")), 1);
    assert_eq!(run(&mut book, recovery("f", 0, "x"), 2).follow_ups.len(), 2, "it frees the identity too");
    let again = run(&mut book, recovery("f", 0, "x"), 3);
    assert_eq!((again.verdict, again.profile.epoch, again.follow_ups.len()), (Verdict::Done, 1, 0));
    assert_eq!(run(&mut book, recovery("other", 0, "y"), 4).verdict, Verdict::Stale);
    run(&mut book, recovery("later", 1, "z"), 5);
    assert_eq!(run(&mut book, recovery("f", 0, "x"), 6).verdict, Verdict::Stale);
}

#[test]
fn unlinking_ends_the_sessions_that_came_through_that_provider_but_the_one_that_asks() {
    let mut book = account();
    for provider in ["corp", "hub"] {
        run(&mut book, Op::Link(identity(provider)), 1);
    }
    for (id, provider) in [("asks", Some("corp")), ("goes", Some("corp")), ("hub", Some("hub")), ("mail", None)] {
        run(&mut book, open(id, id, provider), 1);
    }
    book.sessions.push(Session { id: "older".into(), amr: vec!["fed".into()], ..Session::default() });
    let unlink = || Op::Unlink { provider: "corp".into(), may_be_last: false, keep: Some("asks".into()) };
    let changed = run(&mut book, unlink(), 2);
    let left: Vec<_> = changed.sessions.iter().map(|it| (it.id.as_str(), it.provider.as_deref())).collect();
    assert_eq!(left, [("asks", None), ("hub", Some("hub")), ("mail", None)]);
    let again = run(&mut book, unlink(), 3);
    assert_eq!((changed.ends_others(), again.verdict, again.ends_others()), (true, Verdict::Done, false));
}

#[test]
fn a_provider_takes_up_a_sign_up_that_nobody_finished_and_no_account_in_use() {
    let enter = || Op::EnterByProvider { email: EMAIL.into(), identity: identity("corp") };
    let (mut abandoned, mut used) = (account(), account());
    run(&mut used, open("f", "one", None), 1);
    assert_eq!(
        [run(&mut abandoned, enter(), 2).verdict, run(&mut used, enter(), 2).verdict],
        [Verdict::New, Verdict::Refused]
    );
}

#[test]
fn an_expired_invitation_frees_its_address_and_leaves_the_list() {
    let mut book = Book { profile: None, sessions: Vec::new() };
    let invite = Invite { hash: "hash".into(), roles: Vec::new(), expires_at: 9, lets_back_in: false, by_member: None };
    run(&mut book, Op::Invite { email: EMAIL.into(), invite }, 1);
    assert_eq!([book.expire(8).len(), book.expire(9).len()], [0, 2]);
    assert!(book.profile.is_none() && account().expire(u64::MAX).is_empty());
}

#[test]
fn an_approval_does_not_survive_an_ending_however_late_it_is_stored() {
    let mut book = account();
    let mut terms = Terms::default();
    (terms.basis, terms.granted_at) = (Session::default().basis(book.profile.as_ref().unwrap()), 99);
    assert!(may_open_grant(book.profile.as_ref().unwrap(), &terms));
    assert!(!may_open_grant(&run(&mut book, recovery("f", 0, "x"), 0).profile, &terms));
}

#[test]
fn the_standing_follows_todays_settings_and_policy() {
    let plain = account().profile.unwrap();
    let careful = Profile { factors: vec![Factor { method: Method::Totp, value: String::new() }], ..plain.clone() };
    let admins = vec![Pattern::Domain("@example.com".into())];
    let (open, deny) = (AccessRules::default(), UserPolicy { deny: true, ..UserPolicy::default() });
    let strict = AccessRules { admins, roles_with_mfa: vec!["admin".into()], ..AccessRules::default() };
    let (built_in, host, none) = (Basis::of(SubjectKind::BuiltIn), Basis::of(SubjectKind::Host), UserPolicy::default());
    let (mut single, mut unlinked) = (built_in.clone(), built_in.clone());
    (single.is_single_factor, unlinked.provider) = (true, Some("corp".into()));
    for (case, rules, profile, basis, policy, roles) in [
        ("no longer an admin", &open, &plain, &single, &none, Some("null")),
        ("an admin with MFA", &strict, &careful, &built_in, &none, Some(r#"["admin"]"#)),
        ("an older grant", &strict, &careful, &Basis::default(), &none, Some(r#"["admin"]"#)),
        ("no factor", &strict, &plain, &Basis::default(), &none, None),
        ("a factor that was not used", &strict, &careful, &single, &none, None),
        ("denied", &open, &plain, &built_in, &deny, None),
        ("unlinked", &open, &plain, &unlinked, &none, None),
        ("a host's user", &open, &plain, &host, &none, None),
        ("no account", &open, &Profile::default(), &built_in, &none, None),
    ] {
        let mut terms = Terms::default();
        terms.basis = basis.clone();
        terms.claims.insert("roles".into(), ["admin"].into());
        let found = match rules.standing(profile, &terms, false, policy) {
            standing::Standing::WithClaims(claims) => Some(serde_json::json!(claims.get("roles")).to_string()),
            _ => None,
        };
        assert_eq!(found.as_deref(), roles, "{case}");
    }
}

#[test]
fn a_name_is_taken_only_while_it_is_reserved_and_nobody_else_may_have_it_meanwhile() {
    let (mut book, key) = (account(), crate::names::key_of("Ada"));
    let take = || Op::SetUsername(Some("Ada".into()));
    run(&mut book, Op::Reserve(key.clone()), 0);
    assert_eq!(run(&mut book, Op::Forgo(key.clone()), 59_999).verdict, Verdict::Refused);
    assert_eq!(run(&mut book, Op::Forgo(key.clone()), 60_000).verdict, Verdict::Done);
    assert_eq!(run(&mut book, take(), 60_000).verdict, Verdict::Refused);
    run(&mut book, Op::Reserve(key.clone()), 60_000);
    assert_eq!([(); 2].map(|()| run(&mut book, take(), 60_001).verdict), [Verdict::Done, Verdict::Already]);
    assert_eq!(run(&mut book, Op::Forgo(key), 999_999).verdict, Verdict::Refused);
}

#[test]
fn an_address_that_was_given_up_opens_nothing_and_neither_does_a_sign_up_that_lost_its_entry() {
    let (mut book, new) = (account(), "b@example.com");
    let enter = |email: &str| Op::Enter { email: email.into(), may_open: true };
    run(&mut book, open("f", "one", None), 1);
    run(&mut book, Op::Reserve(crate::address::key_of(new)), 1);
    assert_eq!(run(&mut book, enter(new), 1).verdict, Verdict::Refused);
    run(&mut book, Op::SetEmail { email: new.into(), session: "one".into() }, 2);
    assert_eq!([EMAIL, new].map(|it| run(&mut book, enter(it), 3).verdict), [Verdict::Refused, Verdict::Done]);
    let mut unmade = Book { profile: None, sessions: Vec::new() };
    run(&mut unmade, Op::Forgo(crate::address::key_of(new)), 1);
    assert_eq!(run(&mut unmade, enter(new), 2).verdict, Verdict::Refused);
}
