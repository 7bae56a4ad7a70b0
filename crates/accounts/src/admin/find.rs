//! Finds the account that an admin names.

use postern_server::Failure;

use crate::{
    account::Profile,
    address::Address,
    changes, directory,
    visit::{Visit, mistake},
};

/// A workload's is the longest: its issuer, and up to 512 bytes more.
const LONGEST_SUBJECT: usize = 1024;

/// By a subject alone, which for a host's user may look like an address.
pub(crate) async fn read(visit: &Visit<'_>, subject: &str) -> Result<Profile, Failure> {
    if subject.len() > LONGEST_SUBJECT {
        return Err(no_such_account());
    }
    Ok(changes::read(visit, subject).await?)
}

/// `named` is an id or an address.
pub(crate) async fn find(visit: &Visit<'_>, named: &str) -> Result<(String, Profile), Failure> {
    let address = Address::parse(named);
    let subject = match &address {
        Ok(address) => directory::find_or_decoy(visit, address).await?.subject,
        Err(_) => named.into(),
    };
    let profile = read(visit, &subject).await?;
    // An entry may outlast a change of address by a moment.
    if profile.exists() && address.is_ok_and(|it| !it.is(&profile.email)) {
        return Err(no_such_account());
    }
    Ok((subject, profile))
}

/// A part of a path, in which `+` is itself.
pub fn decoded(part: &str) -> String {
    let escaped = part.replace('+', "%2B").replace('&', "%26").replace('=', "%3D");
    form_urlencoded::parse(escaped.as_bytes()).map(|(text, _)| text).collect()
}

pub fn no_such_account() -> Failure {
    mistake("There is no such account.").with_status(404)
}
