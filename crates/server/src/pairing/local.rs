//! Pairing for a tool on somebody's own machine: one code at a time, and the browsers that have presented one.

mod door;
#[cfg(test)]
mod tests;

use std::{collections::BTreeSet, net::IpAddr, rc::Rc};

use door::{Door, Failures};
use postern_wire::{Millis, base64url, text::printable};
use serde::{Deserialize, Serialize};

use crate::{
    Runtime,
    pin::{self, Pin},
    secrets::{digest, same},
};

const VERSION: u8 = 1;

/// Past this many, the oldest browser has to pair again.
const MOST_TRUSTED: usize = 1000;

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Trusted {
    /// The token's hash.
    pub id: String,
    ua: Option<String>,
    origin: Option<String>,
    created_at: Millis,
}

/// What outlives a restart. Its JSON is a stored format.
#[derive(Serialize, Deserialize)]
struct Kept {
    version: u8,
    trusted: Vec<Trusted>,
    #[serde(flatten)]
    failures: Failures,
}

impl Kept {
    fn read(saved: Option<&str>) -> Option<Self> {
        let Some(json) = saved else {
            return Some(Self { version: VERSION, trusted: Vec::new(), failures: Failures::default() });
        };
        serde_json::from_str(json).ok().filter(|kept: &Self| kept.version == VERSION)
    }
}

/// A code, and what is known of whoever presents it.
#[doc(hidden)]
#[derive(Default, Deserialize)]
pub struct Attempt {
    code: String,
    pairing_id: Option<String>,
    ua: Option<String>,
    origin: Option<String>,
    address: Option<String>,
}

impl Attempt {
    /// Another machine can make up its headers but not its address. On this one, a page cannot make up its origin.
    fn caller(&self) -> String {
        let address = self.address.as_deref().and_then(|text| text.parse::<IpAddr>().ok());
        match address.map(|address| address.to_canonical()).filter(|address| !address.is_loopback()) {
            Some(address) => address.to_string(),
            None => digest(format!("{:?} {:?}", self.origin, self.ua).as_bytes()),
        }
    }
}

/// A link has a code and an id that nobody can guess. Tries without the id neither delay it nor use it up.
struct Link {
    id: String,
    pin: Pin,
}

impl Link {
    fn is_named_by(&self, attempt: &Attempt, now: Millis) -> bool {
        self.pin.is_live(now) && attempt.pairing_id.as_ref().is_some_and(|id| same(id.as_bytes(), self.id.as_bytes()))
    }
}

pub struct LocalPairing {
    runtime: Rc<dyn Runtime>,
    current: Option<(String, Pin)>,
    /// The last is that of the current code.
    links: Vec<Link>,
    door: Door,
    trusted: Vec<Trusted>,
    /// What was revoked here stays so, whatever a file says later.
    revoked: BTreeSet<String>,
}

impl LocalPairing {
    /// `saved` is what [`save`](Self::save) gave. `None` if it is not.
    pub fn new(runtime: Rc<dyn Runtime>, saved: Option<&str>) -> Option<Self> {
        let Kept { trusted, failures, .. } = Kept::read(saved)?;
        let door = Door::new(failures);
        Some(Self { runtime, current: None, links: Vec::new(), door, trusted, revoked: BTreeSet::new() })
    }

    pub fn save(&self) -> String {
        let kept = Kept { version: VERSION, trusted: self.trusted.clone(), failures: self.door.record };
        serde_json::to_string(&kept).unwrap_or_default()
    }

    /// Takes over what another process saved, and gives the ids that are no longer trusted. `None` if it is damaged.
    #[doc(hidden)]
    pub fn adopt(&mut self, saved: Option<&str>) -> Option<Vec<String>> {
        let Kept { mut trusted, failures, .. } = Kept::read(saved)?;
        self.door.adopt(failures);
        trusted.retain(|trusted| !self.revoked.contains(&trusted.id));
        let before = std::mem::replace(&mut self.trusted, trusted);
        let left: BTreeSet<_> = self.trusted.iter().map(|trusted| &trusted.id).collect();
        Some(before.into_iter().map(|trusted| trusted.id).filter(|id| !left.contains(id)).collect())
    }

    /// The code that works now: a new one if the last is used up or has expired.
    pub fn code(&mut self) -> &str {
        let now = self.runtime.now();
        self.current.take_if(|(_, pin)| !pin.is_live(now));
        let (code, _) = self.current.get_or_insert_with(|| {
            let code = pin::draw(&*self.runtime);
            let pin = Pin::new(pin::hash(&[], &code), now);
            self.links.retain(|link| link.pin.is_live(now));
            self.links.push(Link { id: base64url(&self.runtime.random::<16>()), pin: pin.clone() });
            (code, pin)
        });
        code
    }

    /// What a link carries: the code that works now, and the id that takes it past any delay.
    #[doc(hidden)]
    pub fn link(&mut self) -> (String, String) {
        (self.code().into(), self.links.last().map(|link| link.id.clone()).unwrap_or_default())
    }

    /// The owner's way past a delay that somebody else has run up. It ends the earlier codes and links.
    pub fn refresh(&mut self) -> &str {
        self.current = None;
        self.links.clear();
        self.door.reopen();
        self.code()
    }

    /// A token for the right code. A try during a delay is not judged, so it learns nothing and counts for nothing.
    pub fn exchange(&mut self, typed: &str, ua: Option<&str>, origin: Option<&str>) -> Option<String> {
        let [ua, origin] = [ua, origin].map(|text| text.map(String::from));
        self.attempt(Attempt { code: typed.into(), ua, origin, ..Attempt::default() })
    }

    /// False where [`attempt`](Self::attempt) would change nothing, so that a flood need not queue for the file.
    #[doc(hidden)]
    pub fn would_judge(&self, attempt: &Attempt) -> bool {
        let now = self.runtime.now();
        pin::read(&attempt.code).is_some()
            && (self.door.admits(&attempt.caller(), now) || self.links.iter().any(|it| it.is_named_by(attempt, now)))
    }

    #[doc(hidden)]
    pub fn attempt(&mut self, attempt: Attempt) -> Option<String> {
        if !self.is_right(&attempt) {
            return None;
        }
        self.door.forgive(&attempt.caller());
        self.refresh();
        let token = format!("pst_pt_{}", base64url(&[[VERSION].as_slice(), &self.runtime.random::<32>()].concat()));
        let [ua, origin] = [attempt.ua, attempt.origin].map(|text| text.map(|text| printable(&text, 256)));
        self.trusted.drain(..self.trusted.len().saturating_sub(MOST_TRUSTED - 1));
        self.trusted.push(Trusted { id: digest(token.as_bytes()), ua, origin, created_at: self.runtime.now() });
        Some(token)
    }

    fn is_right(&mut self, attempt: &Attempt) -> bool {
        let Some(hash) = pin::read(&attempt.code).map(|code| pin::hash(&[], &code)) else { return false };
        let (now, caller) = (self.runtime.now(), attempt.caller());
        if self.links.iter_mut().any(|link| link.is_named_by(attempt, now) && link.pin.attempt(&hash, now)) {
            return true;
        }
        if !self.door.admits(&caller, now) {
            return false;
        }
        let is_right = self.current.as_mut().is_some_and(|(_, pin)| pin.attempt(&hash, now));
        if !is_right {
            self.door.count_wrong(&caller, now);
        }
        is_right
    }

    pub fn find(&self, token: &str) -> Option<&Trusted> {
        let id = digest(token.trim().as_bytes());
        self.trusted.iter().find(|trusted| same(trusted.id.as_bytes(), id.as_bytes()))
    }

    pub fn trusted(&self) -> &[Trusted] {
        &self.trusted
    }

    /// Takes a token or its id, and gives the id if it was trusted.
    pub fn revoke(&mut self, token_or_id: &str) -> Option<String> {
        let id = self.find(token_or_id).map_or(token_or_id, |trusted| &trusted.id).to_owned();
        let place = self.trusted.iter().position(|trusted| trusted.id == id)?;
        self.revoked.insert(id);
        Some(self.trusted.remove(place).id)
    }
}
