//! The two codes of a device request, and how each leads to its shard.

use postern_wire::{Millis, UserCode};
use serde::{Deserialize, Serialize};

use crate::{
    Server, Unavailable,
    pending::{Handle, Record},
    secrets::{Keys, Random, Sealed},
    settings::MAX_SHARDS,
    time::MINUTE,
};

#[derive(Serialize, Deserialize)]
pub(super) struct SealedDeviceCode {
    pub(super) shard: u16,
    pub(super) expires_at: Millis,
    pub(super) secret: Random,
}

impl Sealed for SealedDeviceCode {
    const PREFIX: &'static str = "pst_dc_";
}

impl SealedDeviceCode {
    pub(super) fn handle(&self, keys: &Keys) -> Handle {
        Handle { shard: self.shard, expires_at: self.expires_at, id: keys.hash("device code", &self.secret) }
    }
}

/// A user code has no room for a route, so it hashes to one of all the shards that there could ever be, and codes are
/// drawn until one lands on the `wanted` shard, or on any in use. Its shard then never depends on the count. The hash is
/// keyed, so a guesser cannot tell which codes are passed over and gains nothing.
///
/// One shard takes a thousand tries, so each try is the last one moved on by a letter. That changes no code's chance by
/// as much as a hundredth.
pub(super) fn draw_user_code(server: &Server, wanted: Option<u16>) -> UserCode {
    let (keys, settings) = (server.secrets.current(), &server.settings);
    let fits = |shard| wanted.map_or(shard < settings.shards, |wanted| shard == wanted);
    let mut bytes = std::iter::repeat_with(|| server.runtime().random::<64>()).flatten();
    loop {
        let letters = UserCode::draw(128, || bytes.next().unwrap_or_default());
        let found = letters.as_bytes().windows(settings.user_code_length).find(|it| fits(keys.route(it, MAX_SHARDS)));
        if let Some(code) = found.and_then(|it| UserCode::parse(str::from_utf8(it).ok()?)) {
            return code;
        }
    }
}

pub(super) fn shard_of(code: &UserCode, keys: &Keys) -> u16 {
    keys.route(code.as_bytes(), MAX_SHARDS)
}

pub(super) fn hash_of(code: &UserCode, keys: &Keys) -> String {
    keys.hash("user code", code.as_bytes())
}

/// The keys that a record was made under, which are not the current ones if `ROOT_SECRET` has changed since.
pub(super) fn keys_of<'a>(server: &'a Server, code: &UserCode, record: &Record) -> &'a Keys {
    let own = server.secrets.all().find(|keys| record.user_code == Some(hash_of(code, keys)));
    own.unwrap_or(server.secrets.current())
}

/// How many shards live user codes may lie in: more than `SHARDS` for a while after that was lowered. Each process
/// that draws codes says how many it uses, now and then.
pub(super) async fn shards_in_use(server: &Server) -> Result<u16, Unavailable> {
    let ((known, good_until), settings) = (server.widest.get(), &server.settings);
    if settings.shards == MAX_SHARDS || server.now() < good_until {
        return Ok(known.max(settings.shards));
    }
    let good_until = server.now() + 10 * MINUTE;
    let widest = server.ports.pending.widest(settings.shards, good_until + settings.lifetimes.device_code).await?;
    server.widest.set((widest, good_until));
    Ok(widest)
}
