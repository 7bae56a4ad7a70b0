//! An object's one alarm. Reading it is free and setting it is billed, so it is only ever brought forward.

use std::cell::Cell;

use js_sys::Object;
use postern_js_ports::web::resolved;
use postern_wire::Millis;
use wasm_bindgen::JsValue;
use worker::Storage;

/// The runtime gives up on an alarm that keeps failing. One that is this late is taken to be lost.
const LOST_AFTER: Millis = 3_600_000;

#[derive(Clone, Copy, PartialEq)]
enum Due {
    Unknown,
    Never,
    At(Millis),
}

impl Due {
    fn rings_by(self, time: Millis, now: Millis) -> bool {
        matches!(self, Self::At(due) if due <= time && now.saturating_sub(due) < LOST_AFTER)
    }
}

pub(super) struct Alarm {
    storage: Storage,
    due: Cell<Due>,
}

impl Alarm {
    pub(super) fn new(storage: Storage) -> Self {
        Self { storage, due: Cell::new(Due::Unknown) }
    }

    fn is_loaded(&self) -> bool {
        self.due.get() != Due::Unknown
    }

    /// Learns what an earlier life of the object set. Waiting for its own storage lets no other call in.
    pub(super) async fn load(&self) -> Result<(), JsValue> {
        if !self.is_loaded() {
            let stored = resolved::<JsValue>(self.storage.as_raw().get_alarm(Object::new())).await?.as_f64();
            if !self.is_loaded() {
                self.due.set(stored.map_or(Due::Never, |time| Due::At(time as Millis)));
            }
        }
        Ok(())
    }

    pub(super) fn note_rung(&self) {
        self.due.set(Due::Never);
    }

    pub(super) fn ring_by(&self, time: Millis, now: Millis) -> Result<(), JsValue> {
        if !self.due.get().rings_by(time, now) {
            // There is no need to wait: the reply is held until the write is durable.
            let date = js_sys::Date::new(&(time as f64).into());
            drop(self.storage.as_raw().set_alarm(date, Object::new())?);
            self.due.set(Due::At(time));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_alarm_is_set_again_only_to_be_sooner_or_when_it_is_lost() {
        assert!(Due::At(500).rings_by(500, 100));
        assert!(Due::At(500).rings_by(9000, 1000));
        assert!(!Due::At(500).rings_by(499, 100));
        assert!(!Due::At(500).rings_by(LOST_AFTER * 2, 500 + LOST_AFTER));
        assert!(!Due::Never.rings_by(500, 100));
    }
}
