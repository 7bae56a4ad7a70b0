//! Notices a sign-in from further away than anybody could have travelled since the last.

use postern_server::limits::HOUR;

use crate::{
    account::{Profile, Sighting},
    visit::Visit,
};

/// Locating an address is no more exact than this.
const SLACK_KM: f64 = 500.0;
const AIRLINER_KM_AN_HOUR: f64 = 1000.0;

fn kilometres((lat_a, lon_a): (f64, f64), (lat_b, lon_b): (f64, f64)) -> f64 {
    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let across = lat_a.to_radians().cos() * lat_b.to_radians().cos() * haversine(lon_b - lon_a);
    2.0 * 6371.0 * (haversine(lat_b - lat_a) + across).sqrt().min(1.0).asin()
}

impl Visit<'_> {
    /// Kept only where the check is on, and only to the nearest degree.
    pub(super) fn sighting(&self) -> Option<Sighting> {
        let (latitude, longitude) = self.request.envelope.position().filter(|_| self.policy().checks_travel)?;
        let position = (latitude.round(), longitude.round());
        (latitude + longitude).is_finite().then(|| Sighting { position, at: self.server.now() })
    }

    pub(super) fn is_impossible_travel(&self, profile: &Profile) -> bool {
        self.sighting().zip(profile.last_seen).is_some_and(|(now, before)| {
            let hours = now.at.saturating_sub(before.at) as f64 / HOUR as f64;
            kilometres(before.position, now.position) > SLACK_KM + hours * AIRLINER_KM_AN_HOUR
        })
    }
}
