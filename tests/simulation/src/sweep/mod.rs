//! Runs an operation cleanly, and then once for each way in which each of its hops can fail, and compares the outcomes.
//!
//! An operation arranges what it needs, calls [`Scene::begin`], and acts as a person or a client would: it sends a
//! request again after a 503 or a silence, and starts afresh when it is told to.

mod account;
mod admin;
pub(crate) mod admin_api;
pub(crate) mod entry;
mod factors;
mod far;
pub(crate) mod openid;
mod outcome;
pub(crate) mod passkeys;
pub(crate) mod scene;
mod tokens;

use futures_util::future::LocalBoxFuture;
use scene::Scene;

use crate::{
    trap::{Fault, Plan},
    world::World,
};

#[derive(Clone, Copy)]
pub struct Operation {
    pub name: &'static str,
    act: fn(&Scene) -> LocalBoxFuture<'_, ()>,
}

macro_rules! operations {
    ($($subject:ident::{$($name:ident),*})*) => {
        &[$($(Operation { name: stringify!($name), act: |scene| Box::pin($subject::$name(scene)) },)*)*]
    };
}

pub const OPERATIONS: &[Operation] = operations! {
    tokens::{device_approved, device_denied, browser_approved, browser_denied, refresh, revoke, pairing}
    tokens::{client_credentials, registration}
    far::{device_confirmed, end_far_device}
    entry::{sign_in_by_code, sign_in_by_link, sign_in_by_password, sign_in_by_provider, first_sign_in, sign_up}
    entry::{sign_up_by_provider, invitation_accepted, recovery}
    factors::{mfa_by_app, mfa_by_backup_code, mfa_by_sent_code, enrol_app, enrol_phone, remove_factor, new_backup_codes}
    account::{change_password, link, unlink, end_one_session, end_one_grant, end_all_sessions, sign_out}
    account::{change_username, change_address, close_account}
    passkeys::{add_passkey, sign_in_by_passkey, remove_passkey}
    admin::{invitation_sent, disable, enable, delete, admin_sign_out, reset_mfa, require_password_change}
    openid::{withdraw_consent, logout_by_hint, logout_from_frame, logout_by_button}
    admin_api::{api_change_user, api_delete_user, api_revoke, api_move_in}
    admin_api::{api_add_client, api_change_client, api_new_secret, api_delete_client, api_disable_registered}
};

/// How one run with a fault differed from the clean one. Each line is one fact of an outcome.
#[derive(Debug)]
pub struct Trial {
    pub hop: String,
    pub fault: Fault,
    pub missing: Vec<String>,
    pub extra: Vec<String>,
}

impl Operation {
    /// With `has_policy`, the host has the hook `accountPolicy`.
    pub fn sweep(self, has_policy: bool) -> Vec<Trial> {
        let (hops, clean) = self.run(has_policy, None);
        let trial = |nth: usize, fault| {
            let (crossed, facts) = self.run(has_policy, Some((nth, fault)));
            assert_eq!(crossed[..=nth], hops[..=nth], "{} went another way before its fault", self.name);
            Trial { hop: hops[nth].clone(), fault, missing: less(&clean, &facts), extra: less(&facts, &clean) }
        };
        (0..hops.len()).flat_map(|nth| Fault::ALL.map(|fault| trial(nth, fault))).collect()
    }

    /// The hops that it made, and the facts of its outcome.
    pub fn run(self, has_policy: bool, plan: Plan) -> (Vec<String>, Vec<String>) {
        let (world, mut pool) = World::new(0, 0);
        let scene = Scene::new(&world, has_policy, plan, format!("{} with {plan:?}", self.name));
        let played = async move {
            (self.act)(&scene).await;
            scene.finish().await
        };
        world.run(&mut pool, played).unwrap_or_else(|| panic!("{} with {plan:?} did not end", self.name))
    }
}

/// A fact that is there twice counts twice.
fn less(facts: &[String], others: &[String]) -> Vec<String> {
    let mut left = facts.to_vec();
    for other in others {
        if let Some(place) = left.iter().position(|fact| fact == other) {
            left.remove(place);
        }
    }
    left
}
