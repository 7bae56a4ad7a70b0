//! An email address, and the one mailbox behind all the ways to encode it.

use idna::AsciiDenyList;
use postern_server::{
    Failure,
    settings::{Problem, Setting},
};
use postern_wire::text::{is_unprintable, narrow, trimmed};
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Address {
    /// As it was typed, but for case and width. Earlier releases stored an account under this.
    spelt: String,
    /// With the name in NFC and the domain in ASCII (UTS 46, non-transitional). Dots and `+tags` stay.
    mailbox: String,
}

impl Address {
    pub(crate) fn parse(typed: &str) -> Result<Self, Failure> {
        let typed: String = trimmed(typed).chars().map(narrow).collect();
        let (spelt, mailbox) = (Some(typed.to_lowercase()).filter(|it| is_address(it)), mailbox_in(&typed));
        match (spelt.clone().or(mailbox.clone()), mailbox.or(spelt)) {
            (Some(spelt), Some(mailbox)) => Ok(Self { spelt, mailbox }),
            _ => Err(Failure::invalid_request("Enter an email address like name@example.com.")),
        }
    }

    pub(crate) fn spelt(&self) -> &str {
        &self.spelt
    }

    pub(crate) fn mailbox(&self) -> &str {
        &self.mailbox
    }

    /// Whether a stored address is of the same mailbox.
    pub(crate) fn is(&self, email: &str) -> bool {
        self.spelt == email || self.mailbox == mailbox_of(email)
    }

    /// What an account may be stored under, the exact spelling first. Most addresses have only one.
    pub(crate) fn spellings(&self) -> Vec<String> {
        let (name, ascii) = self.mailbox.split_once('@').unwrap_or_default();
        let (decomposed, (unicode, decoded)) = (name.nfd().collect::<String>(), idna::domain_to_unicode(ascii));
        let unicode = if decoded.is_ok() { unicode } else { ascii.into() };
        let mut all = vec![self.spelt.clone()];
        for spelling in
            [name, &decomposed].into_iter().flat_map(|name| [ascii, &unicode].map(|it| format!("{name}@{it}")))
        {
            if !all.contains(&spelling) {
                all.push(spelling);
            }
        }
        all
    }
}

/// The key in the directory of an address as it is stored.
pub(crate) fn key_of(email: &str) -> String {
    format!("email {email}")
}

/// The mailbox of a stored address. Anything else, such as a phone number, is given back as it is.
pub(crate) fn mailbox_of(email: &str) -> String {
    if email.is_ascii() { email.into() } else { mailbox_in(email).unwrap_or_else(|| email.into()) }
}

/// A host name in ASCII, or as it is if it cannot be one.
pub(crate) fn in_ascii(domain: &str) -> String {
    let ascii = idna::domain_to_ascii_cow(domain.as_bytes(), AsciiDenyList::STD3);
    ascii.map_or_else(|_| domain.to_lowercase(), Into::into)
}

/// What a search for some text looks for: addresses that begin with it, and those at it as a domain.
#[derive(Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Search {
    pub start: String,
    pub domain: String,
}

impl Search {
    pub fn of(typed: &str) -> Self {
        let typed: String = trimmed(typed).chars().map(narrow).collect();
        let start = mailbox_in(&typed).unwrap_or_else(|| typed.to_lowercase().nfc().collect());
        Self { start, domain: in_ascii(typed.trim_start_matches('@')) }
    }
}

fn mailbox_in(typed: &str) -> Option<String> {
    let (name, domain) = typed.split_once('@')?;
    let name: String = name.nfc().collect::<String>().to_lowercase().nfc().collect();
    Some(format!("{name}@{}", in_ascii(domain))).filter(|it| is_address(it))
}

fn is_address(text: &str) -> bool {
    // These would let one field name several recipients, or one mailbox go by several names.
    let is_special = |c: char| c.is_whitespace() || is_unprintable(c) || "<>()[],;:\\\"".contains(c);
    let has_parts = text.split_once('@').is_some_and(|(name, domain)| !name.is_empty() && is_domain(domain));
    has_parts && text.len() <= 254 && !text.contains(is_special)
}

fn is_domain(text: &str) -> bool {
    text.split('.').all(|label| !label.is_empty() && label.chars().all(|c| c.is_alphanumeric() || c == '-'))
}

/// An entry of `SIGN_IN.allow` or `SIGN_IN.admins`.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Pattern {
    Anyone,
    /// With its `@`.
    Domain(String),
    Mailbox(String),
}

impl Pattern {
    pub(crate) fn read(setting: &Setting) -> Result<Self, Problem> {
        let text = setting.required_text("@example.com")?;
        match text.strip_prefix('@').map(in_ascii) {
            _ if text == "*" => Ok(Self::Anyone),
            Some(domain) if is_domain(&domain) => Ok(Self::Domain(format!("@{domain}"))),
            _ => Address::parse(text)
                .ok()
                .filter(|_| !text.starts_with("*@"))
                .map(|it| Self::Mailbox(it.mailbox))
                .ok_or_else(|| {
                    setting.problem(format!("\"{text}\" must be like \"a@example.com\", \"@example.com\" or \"*\""))
                }),
        }
    }

    /// One that finds at least the accounts that it matches.
    pub(crate) fn search(&self) -> Search {
        match self {
            Self::Anyone => Search::default(),
            Self::Domain(text) | Self::Mailbox(text) => Search::of(text),
        }
    }

    pub(crate) fn any_matches(patterns: &[Self], email: &str) -> bool {
        let mailbox = mailbox_of(email);
        patterns.iter().any(|pattern| match pattern {
            Self::Anyone => true,
            Self::Domain(at_domain) => mailbox.ends_with(at_domain),
            Self::Mailbox(own) => *own == mailbox,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mailbox(typed: &str) -> String {
        Address::parse(typed).unwrap().mailbox
    }

    #[test]
    fn case_and_surrounding_space_do_not_matter() {
        assert_eq!(mailbox("\u{feff} A.B+c＠Example.COM\r\n"), "a.b+c@example.com");
    }

    #[test]
    fn one_field_names_one_recipient() {
        for typed in ["", "a", "a@", "@b.example", "a@b@c.example", "a@b.example,c", "a\n@b.example", "a@b.example."] {
            assert!(Address::parse(typed).is_err(), "{typed:?}");
        }
    }

    #[test]
    fn each_encoding_of_a_mailbox_is_that_mailbox() {
        for typed in
            ["é@müller.example", "É@MÜLLER.example", "e\u{301}@mu\u{308}ller。example", "é@XN--mller-kva.example"]
        {
            assert_eq!(mailbox(typed), "é@xn--mller-kva.example", "{typed}");
        }
        assert_eq!(mailbox("a@example.ΟΔΟΣ"), mailbox("a@example.οδοσ"));
    }

    #[test]
    fn nothing_more_is_folded() {
        for (one, other) in [
            ("a@straße.example", "a@strasse.example"),
            ("a.b@c.example", "ab@c.example"),
            ("ﬁ@c.example", "fi@c.example"),
        ] {
            assert_ne!(mailbox(one), mailbox(other));
        }
    }

    #[test]
    fn the_exact_spelling_is_looked_for_first_and_a_plain_address_has_no_other() {
        let spellings = |typed| Address::parse(typed).unwrap().spellings();
        assert_eq!(spellings("a@Müller.example"), ["a@müller.example", "a@xn--mller-kva.example"]);
        assert_eq!(spellings("a@xn--mller-kva.example"), ["a@xn--mller-kva.example", "a@müller.example"]);
        assert_eq!(spellings("é@b.example"), ["é@b.example", "e\u{301}@b.example"]);
        assert_eq!(spellings("a@xn--.example"), ["a@xn--.example"]);
    }
}
