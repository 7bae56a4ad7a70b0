//! When signing keys are made, sign and go. Every process works this out from the stored keys, so none has to be told.
//!
//! A key is published for a while before it signs, so that cached key sets have it in time, and until the last token
//! that it signed has expired.

use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{jwt::Jwk, secrets::Secrets, settings::Settings, time::HOUR};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct StoredKey {
    pub(super) kid: String,
    pub(super) alg: String,
    pub(super) encrypted: String,
    pub(super) signs_from: Millis,
}

impl StoredKey {
    pub(super) fn decrypt(&self, secrets: &Secrets) -> Option<Jwk> {
        serde_json::from_slice(&secrets.all().find_map(|keys| keys.decrypt(&self.encrypted))?).ok()
    }
}

/// How long a key is published before it signs.
pub(super) fn notice(settings: &Settings) -> Millis {
    (settings.lifetimes.signing_key / 4).min(HOUR)
}

pub(super) struct Schedule<'a> {
    pub(super) settings: &'a Settings,
    pub(super) secrets: &'a Secrets,
    pub(super) now: Millis,
}

impl Schedule<'_> {
    /// The keys of an algorithm that stay, and if another has to be made, when it will sign.
    pub(super) fn plan(&self, alg: &str, all: &[StoredKey]) -> (Vec<StoredKey>, Option<Millis>) {
        let mut keys: Vec<_> = all.iter().filter(|key| key.alg == alg).cloned().collect();
        keys.drain(
            ..keys.iter().skip(1).take_while(|successor| self.retires_predecessor(successor) <= self.now).count(),
        );
        let successor = match keys.iter().rfind(|key| key.decrypt(self.secrets).is_some()) {
            _ if !self.settings.signs_with(alg) => None,
            // Nothing opens them if ROOT_SECRET was replaced outright, which is how a leaked one is shut out.
            None => Some(self.now),
            Some(newest) => (self.needs_successor(newest) <= self.now).then(|| self.now + notice(self.settings)),
        };
        (keys, successor)
    }

    /// When the keys have to be looked at again.
    pub(super) fn next_change(&self, keys: &[StoredKey]) -> Millis {
        let changes = keys.iter().flat_map(|key| [self.needs_successor(key), self.retires_predecessor(key)]);
        changes.filter(|time| self.now < *time).fold(self.now + HOUR, Millis::min)
    }

    /// At once for a key under the previous root secret, so that rotating the secret replaces the keys that it guarded.
    fn needs_successor(&self, key: &StoredKey) -> Millis {
        match self.secrets.current().decrypt(&key.encrypted) {
            Some(_) => key.signs_from + self.settings.lifetimes.signing_key - notice(self.settings),
            None => 0,
        }
    }

    fn retires_predecessor(&self, key: &StoredKey) -> Millis {
        key.signs_from + self.settings.lifetimes.access_token + notice(self.settings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Table;

    const LIFETIME: Millis = 90 * 24 * HOUR;

    /// How many keys stay, and when a new one signs. The keys are under the root secret "a".
    fn plan(signing_from: &[Millis], now: Millis, secrets: &Secrets) -> (usize, Option<Millis>) {
        let variables = serde_json::json!({ "ISSUER": "https://auth.example", "ROOT_SECRET": "0".repeat(32) });
        let (settings, _) = Settings::read(&Table::root(variables.as_object().unwrap())).unwrap();
        let encrypted = Secrets::new("a", None).current().encrypt([0; 24], b"{}").unwrap();
        let key = |at: &Millis| StoredKey {
            kid: String::new(),
            alg: "ES256".into(),
            encrypted: encrypted.clone(),
            signs_from: *at,
        };
        let (kept, successor) = Schedule { settings: &settings, secrets, now }
            .plan("ES256", &signing_from.iter().map(key).collect::<Vec<_>>());
        (kept.len(), successor)
    }

    #[test]
    fn a_successor_is_published_an_hour_ahead_and_its_predecessor_outlives_its_tokens() {
        let (secrets, retired_at) = (Secrets::new("a", None), LIFETIME + HOUR + 600_000);
        assert_eq!(plan(&[0], LIFETIME - HOUR - 1, &secrets), (1, None));
        assert_eq!(plan(&[0], LIFETIME - HOUR, &secrets), (1, Some(LIFETIME)));
        assert_eq!(plan(&[0, LIFETIME], retired_at - 1, &secrets), (2, None));
        assert_eq!(plan(&[0, LIFETIME], retired_at, &secrets), (1, None));
    }

    #[test]
    fn a_rotated_secret_gives_notice_and_a_replaced_one_none() {
        assert_eq!(plan(&[0], 5, &Secrets::new("b", Some("a"))), (1, Some(5 + HOUR)));
        assert_eq!(plan(&[0], 5, &Secrets::new("b", None)), (1, Some(5)));
    }
}
