//! What a person types to say who they are: an address, or with `SIGN_IN.names` a username or a phone.

use std::ops::RangeInclusive;

use postern_server::{
    Failure,
    settings::{Problem, Setting},
};
use postern_wire::text::{narrow, trimmed};
use serde::{Deserialize, Serialize};

use crate::address::Address;

const USERNAME_LENGTH: RangeInclusive<usize> = 3..=32;

/// The kinds of name that count, beside addresses.
#[derive(Clone, Copy, Default)]
pub(crate) struct Names {
    pub(crate) username: bool,
    pub(crate) phone: bool,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum LoginName {
    Address(Address),
    /// In lower case.
    Username(String),
    Phone(String),
}

impl Names {
    pub(crate) fn read(setting: &Setting) -> Result<Self, Problem> {
        let named = setting.list(|name| name.one_of(&["username", "phone"]))?;
        Ok(Self { username: named.contains(&"username"), phone: named.contains(&"phone") })
    }

    pub(crate) fn any(self) -> bool {
        self.username || self.phone
    }

    /// What the field is called.
    pub(crate) fn label(self) -> &'static str {
        match (self.username, self.phone) {
            (false, false) => "Email address",
            (true, false) => "Email address or username",
            (false, true) => "Email address or phone number",
            (true, true) => "Email address, username or phone number",
        }
    }
}

impl LoginName {
    pub(crate) fn parse(typed: &str, names: Names) -> Result<Self, Failure> {
        let (has_at, has_letter) = (typed.chars().any(|c| narrow(c) == '@'), typed.contains(char::is_alphabetic));
        if names.username && has_letter && !has_at {
            username(typed).map(|name| Self::Username(name.to_ascii_lowercase()))
        } else if names.phone && !has_letter && !has_at && typed.contains(char::is_numeric) {
            phone(typed).map(Self::Phone)
        } else {
            Address::parse(typed).map(Self::Address)
        }
    }

    pub(crate) fn address(&self) -> Option<&Address> {
        if let Self::Address(address) = self { Some(address) } else { None }
    }

    pub(crate) fn spelt(&self) -> &str {
        match self {
            Self::Address(address) => address.spelt(),
            Self::Username(name) | Self::Phone(name) => name,
        }
    }

    /// The same for every way to spell it. No two kinds can be mistaken for one another.
    pub(crate) fn canonical(&self) -> &str {
        self.address().map_or(self.spelt(), Address::mailbox)
    }
}

/// The key in the directory of a username or a phone.
pub(crate) fn key_of(name: &str) -> String {
    format!("name {}", name.to_ascii_lowercase())
}

/// With the case that it was typed in. It has a letter and no `@`, so it is neither a phone nor an address.
pub(crate) fn username(typed: &str) -> Result<String, Failure> {
    let name: String = trimmed(typed).chars().map(narrow).collect();
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
    if is_plain && name.starts_with(|c: char| c.is_ascii_alphabetic()) && USERNAME_LENGTH.contains(&name.len()) {
        return Ok(name);
    }
    Err(Failure::invalid_request(
        "A username has 3 to 32 letters (a to z), digits, dots, hyphens or underscores, and begins with a letter.",
    ))
}

/// E.164, however it was spaced.
pub(crate) fn phone(typed: &str) -> Result<String, Failure> {
    let number: String = typed.chars().map(narrow).filter(|c| c.is_alphanumeric() || *c == '+').collect();
    let digits = number.strip_prefix('+').or(number.strip_prefix("00"));
    let digits = digits.filter(|it| (7..=15).contains(&it.len()) && it.bytes().all(|b| b.is_ascii_digit()));
    digits
        .map(|digits| format!("+{digits}"))
        .ok_or_else(|| Failure::invalid_request("Enter the number with its country code, like +44 20 7946 0000."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_is_of_one_kind_however_it_is_typed() {
        let read = |typed, names| LoginName::parse(typed, names).ok().map(|name| name.canonical().to_owned());
        let both = Names { username: true, phone: true };
        for (typed, name) in [
            (" Ada.L ", Some("ada.l")),
            ("ＡＤＡ", Some("ada")),
            ("0044 (20) 7946-0000", Some("+442079460000")),
            ("Ada＠Example.com", Some("ada@example.com")),
            ("\u{212a}elvin", None),
            ("аda", None),
            ("442079460000", None),
            ("ad", None),
        ] {
            assert_eq!(read(typed, both).as_deref(), name, "{typed}");
        }
        assert_eq!([read("ada", Names::default()), read("+442079460000", Names::default())], [None, None]);
    }
}
