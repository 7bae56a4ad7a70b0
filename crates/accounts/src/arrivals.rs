//! Takes in accounts from a backup or from another system, and files them in the directory.

use postern_server::{
    Failure, Unavailable,
    audit::{Event, Kind},
    follow_ups::{FollowUp, GIVEN_UP_AFTER},
    http::with_query,
};
use postern_wire::text::{is_unprintable, trimmed};
use serde::Serialize;

use crate::{
    account::{Backup, Change, MovedIn, Op, Standing, Verdict, foreign_hash},
    address::Address,
    changes,
    directory::{self, Entry},
    follow_ups, messages,
    names::LoginName,
    visit::Visit,
};

const LONGEST_NAME: usize = 200;

/// What has become, or would become, of one thing that is imported.
#[derive(Clone, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Arrived {
    Added,
    /// Added, and the address of the admin who imports now leads to it.
    AddedInYourPlace,
    /// It is there already, or was and has been deleted.
    Kept,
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
}

pub(crate) async fn plan(visit: &Visit<'_>, row: &Row) -> Result<Arrived, Failure> {
    let account = directory::account_of(visit, &LoginName::Address(row.address.clone())).await?;
    Ok(if account.is_some() { Arrived::Kept } else { Arrived::Added })
}

fn report(visit: &Visit, actor: &str, subject: &str, detail: &'static str) -> FollowUp {
    visit.server.report(visit.request, Event::new(Kind::AdminAction).account(subject).actor(actor).detail(detail))
}

pub(crate) async fn move_in(visit: &Visit<'_>, actor: &str, row: &Row, sends_mail: bool) -> Result<Arrived, Failure> {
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
    Ok(if opened.verdict == Verdict::New { Arrived::Added } else { Arrived::Kept })
}

pub(crate) struct Importer<'a> {
    pub(crate) subject: &'a str,
    /// `None` for a client.
    pub(crate) email: Option<&'a str>,
}

/// The entries come first and the account last. So an account that is there is whole, and any other can be taken up.
pub(crate) async fn restore(
    visit: &Visit<'_>,
    subject: &str,
    backup: Backup,
    importer: Importer<'_>,
    writes: bool,
) -> Result<Arrived, Failure> {
    let present = changes::read(visit, subject).await?;
    if present.exists() || present.standing == Standing::Deleted || !backup.profile.is_made(visit.server.now()) {
        return Ok(Arrived::Kept);
    }
    let is_importers = importer.email == Some(&backup.profile.email) && backup.profile.standing == Standing::Active;
    let giving_way = is_importers.then_some(importer.subject);
    let keys = backup.profile.keys();
    for key in &keys {
        let holder =
            visit.accounts.store.find(key).await?.filter(|it| it != subject && Some(it.as_str()) != giving_way);
        if let Some(holder) = holder
            && follow_ups::holds(&*visit.accounts.store, key, &holder).await?
        {
            return Ok(conflict(key, &holder));
        }
    }
    let added = if giving_way.is_some() { Arrived::AddedInYourPlace } else { Arrived::Added };
    if !writes {
        return Ok(added);
    }
    if let Some(own) = giving_way {
        changes::commit(visit, own, Op::GiveWay(subject.into())).await?;
    }
    for key in &keys {
        if let Some(holder) = claim(visit, key, subject).await? {
            return Ok(conflict(key, &holder));
        }
    }
    let change = Change::from(Op::Restore(backup.into())).then([report(visit, importer.subject, subject, "restore")]);
    let restored = changes::commit(visit, subject, change).await?;
    Ok(if restored.verdict == Verdict::New { added } else { Arrived::Kept })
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
