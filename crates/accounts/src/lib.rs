//! The built-in users: who they are and how they sign in. It plugs into the server as its `Identity`.
//!
//! Each way in proves who somebody is and hands the sign-in to `tail`, which alone opens sessions. The modules stand
//! on four floors, and imports point down. `tests/architecture` holds them to that.

// Routes, and what the admin API can ask.
#[doc(hidden)]
pub mod desk;
mod routes;

// Features, which do not import one another.
mod admin;
mod arrivals;
mod entry;
mod federation;
mod mfa;
mod passkeys;
mod password;
mod self_service;
mod session;
mod terms;

// The core: what the features share.
mod accounts;
mod activity;
mod caller;
mod carried;
mod challenge;
mod changes;
mod devices;
mod directory;
mod far_device;
mod follow_ups;
mod messages;
mod newcomers;
mod overview;
mod passwords;
mod screens;
mod steps;
mod strangers;
mod tail;
mod under_way;
mod visit;
mod way_back;

// The base, which does no I/O: the account, the sign-in, the settings and the ports.
pub mod account;
mod address;
mod backup_codes;
#[doc(hidden)]
pub mod codes;
mod hook;
pub mod mail;
mod names;
mod providers;
mod settings;
mod sign_in;
pub mod store;
mod task;
mod terms_list;
mod travel;
mod user_agent;
mod ways;
#[doc(hidden)]
pub mod webauthn;

pub use accounts::Accounts;
pub use hook::{May, PolicyHook, SignInFacts, UserPolicy};
#[doc(hidden)]
pub use hook::{NewUser, PrepareHook, Prepared};
#[doc(hidden)]
pub use screens::PAGES;
pub use settings::Policy;
