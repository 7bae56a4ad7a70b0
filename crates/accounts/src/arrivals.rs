//! Takes in accounts from a backup or from another system, and files them in the directory.

use crate::{
    account::{Backup, Change, MovedIn, Op, Profile, Standing, Verdict, foreign_hash},
    address::Address,
    changes,
    directory::{self, Entry},
    follow_ups, messages,
    names::LoginName,
    visit::Visit,
};
use postern_server::{
    Failure, Unavailable,
    audit::{Event, Kind},
    follow_ups::{FollowUp, GIVEN_UP_AFTER},
    http::with_query,
    limits::HOUR,
};
use postern_wire::{
    Millis,
    text::{is_unprintable, trimmed},
};

const LONGEST_NAME: usize = 200;

/// An admin's account of this age may have been made only to restore a backup.
const STILL_NEW: Millis = 7 * 24 * HOUR;

/// What has become, or would become, of one thing that is imported.
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub enum Arrived {
    Added,
    /// Added, and the address of the admin who imports now leads to it.
    AddedInYourPlace,
    /// It is there already, or was and has been deleted.
    Kept,
    /// A row whose address has been imported before, and has no account now.
    Gone,
    /// It is left out, for this reason.
    Conflict(String),
}

/// A row that has passed its checks.
pub struct Row {
    address: Address,
    moved_in: MovedIn,
}

impl Row {
    /// `roles` have been checked. The error names the field.
    pub fn new(email: &str, name: &str, roles: Vec<String>, hash: &str, is_verified: bool) -> Result<Self, String> {
        let address = Address::parse(email).map_err(|_| "email must be an address like name@example.com")?;
        // A spreadsheet's cell may have line breaks.
        let name = trimmed(name).split_whitespace().collect::<Vec<_>>().join(" ");
        if name.chars().count() > LONGEST_NAME || name.contains(is_unprintable) {
            return Err(format!("name must be printable text of {LONGEST_NAME} characters at most"));
        }
        let password = Some(trimmed(hash)).filter(|hash| !hash.is_empty()).map(foreign_hash).transpose();
        let password = password.map_err(|problem| format!("password_hash {problem}"))?;
        let (email, name) = (address.mailbox().into(), Some(name).filter(|name| !name.is_empty()));
        Ok(Self { address, moved_in: MovedIn { email, name, roles, password, is_verified } })
    }

    pub fn mailbox(&self) -> &str {
        self.address.mailbox()
    }

    /// The key in the directory which says that it has been imported. No account holds it, so it outlasts its own.
    fn receipt(&self) -> String {
        format!("imported {}", self.mailbox())
    }
}

pub(crate) async fn plan(visit: &Visit<'_>, row: &Row, again: bool) -> Result<Arrived, Failure> {
    unless_there(visit, row, if is_spent(visit, row, again).await? { Arrived::Gone } else { Arrived::Added }).await
}

async fn is_spent(visit: &Visit<'_>, row: &Row, again: bool) -> Result<bool, Unavailable> {
    Ok(!again && visit.accounts.store.find(&row.receipt()).await?.is_some())
}

async fn unless_there(visit: &Visit<'_>, row: &Row, otherwise: Arrived) -> Result<Arrived, Failure> {
    let account = directory::account_of(visit, &LoginName::Address(row.address.clone())).await?;
    Ok(if account.is_some() { Arrived::Kept } else { otherwise })
}

fn report(visit: &Visit, actor: &str, subject: &str, detail: &'static str) -> FollowUp {
    visit.server.report(visit.request, Event::new(Kind::AdminAction).account(subject).actor(actor).detail(detail))
}

pub(crate) async fn move_in(
    visit: &Visit<'_>,
    actor: &str,
    row: &Row,
    sends_mail: bool,
    again: bool,
) -> Result<Arrived, Failure> {
    if is_spent(visit, row, again).await? {
        return unless_there(visit, row, Arrived::Gone).await;
    }
    let change = |Entry { email, subject }: &Entry| {
        let welcome = sends_mail.then(|| {
            let url = with_query(&visit.url("/auth/login"), &[("email", email)]);
            let words = visit.server.theme(visit.request).say("Your account is ready. Open this link to sign in:");
            let mut message = messages::compose(visit, "invite", email, "You are invited to {}", &[words, url.clone()]);
            message.url = Some(url);
            messages::queue(visit, &message, GIVEN_UP_AFTER)
        });
        Change::from(Op::MoveIn(MovedIn { email: email.clone(), ..row.moved_in.clone() }.into()))
            .then([report(visit, actor, subject, "move_in")])
            .then(welcome)
    };
    let opened = directory::open(visit, &row.address, change).await?;
    // It comes last, so that a row which is cut off can be sent again. An invitation may yet expire unused.
    if opened.profile.standing != Standing::Invited {
        visit.accounts.store.claim(&row.receipt(), &opened.subject).await?;
    }
    Ok(if opened.verdict == Verdict::New { Arrived::Added } else { Arrived::Kept })
}

/// The account comes first and its entries last, the other way round from a new one's: an entry with nothing behind it
/// would hand the old id to whoever met it. A repeat files whatever entries the account still lacks.
pub(crate) async fn restore(
    visit: &Visit<'_>,
    subject: &str,
    backup: Backup,
    importer: &str,
    writes: bool,
) -> Result<Arrived, Failure> {
    let (store, present) = (&*visit.accounts.store, changes::read(visit, subject).await?);
    let profile = if present.exists() { &present } else { &backup.profile };
    if present.standing == Standing::Deleted || !profile.is_made(visit.server.now()) {
        return Ok(Arrived::Kept);
    }
    let (mut unfiled, mut gives_way) = (Vec::new(), false);
    for key in profile.keys() {
        match store.find(&key).await? {
            Some(holder) if holder == subject => continue,
            Some(holder) if holder == importer && may_give_way(visit, &holder, profile).await? => gives_way = true,
            Some(holder) if follow_ups::holds(store, &key, &holder).await? => return Ok(conflict(&key, &holder)),
            _ => {}
        }
        unfiled.push(key);
    }
    let arrived = match (present.exists() && unfiled.is_empty(), gives_way) {
        (true, _) => Arrived::Kept,
        (false, true) => Arrived::AddedInYourPlace,
        (false, false) => Arrived::Added,
    };
    if !writes {
        return Ok(arrived);
    }
    if !present.exists() {
        let report = report(visit, importer, subject, "restore");
        changes::commit(visit, subject, Change::from(Op::Restore(backup.into())).then([report])).await?;
    }
    if gives_way {
        changes::commit(visit, importer, Op::GiveWay(subject.into())).await?;
    }
    for key in &unfiled {
        if let Some(holder) = claim(visit, key, subject).await? {
            return Ok(conflict(key, &holder));
        }
    }
    Ok(arrived)
}

/// Only an account that was made to run the import does, and only to one that its admin can go on with.
async fn may_give_way(visit: &Visit<'_>, importer: &str, heir: &Profile) -> Result<bool, Unavailable> {
    let own = changes::read(visit, importer).await?;
    Ok(own.email == heir.email && heir.standing == Standing::Active && visit.server.now() < own.created_at + STILL_NEW)
}

/// The other account that has the key, if there is one.
async fn claim(visit: &Visit<'_>, key: &str, subject: &str) -> Result<Option<String>, Unavailable> {
    let holder = directory::claim_unless_held(&*visit.accounts.store, key, subject).await?;
    Ok(Some(holder).filter(|holder| holder != subject))
}

fn conflict(key: &str, holder: &str) -> Arrived {
    let what = if key.starts_with("email ") { "address" } else { "login name, passkey or link" };
    Arrived::Conflict(format!("its {what} now belongs to {holder}. Delete that account and import again"))
}
