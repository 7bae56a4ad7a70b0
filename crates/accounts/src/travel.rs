//! Notices a sign-in from further away than anybody could have travelled since the last.

use postern_server::limits::HOUR;
use postern_wire::Millis;

use crate::account::Sighting;

/// Locating an address is no more exact than this.
const SLACK_KM: f64 = 500.0;
const AIRLINER_KM_AN_HOUR: f64 = 1000.0;

fn kilometres((lat_a, lon_a): (f64, f64), (lat_b, lon_b): (f64, f64)) -> f64 {
    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let across = lat_a.to_radians().cos() * lat_b.to_radians().cos() * haversine(lon_b - lon_a);
    2.0 * 6371.0 * (haversine(lat_b - lat_a) + across).sqrt().min(1.0).asin()
}

/// Only to the nearest degree.
pub(crate) fn sighting((latitude, longitude): (f64, f64), now: Millis) -> Option<Sighting> {
    (latitude + longitude).is_finite().then(|| Sighting { position: (latitude.round(), longitude.round()), at: now })
}

pub(crate) fn is_impossible(before: Sighting, now: Sighting) -> bool {
    let hours = now.at.saturating_sub(before.at) as f64 / HOUR as f64;
    kilometres(before.position, now.position) > SLACK_KM + hours * AIRLINER_KM_AN_HOUR
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sydney_is_a_day_from_paris_and_london_no_time_at_all() {
        let from_paris =
            |to, hours| is_impossible(sighting((48.8, 2.3), 0).unwrap(), sighting(to, hours * HOUR).unwrap());
        assert_eq!(
            [from_paris((51.5, 0.0), 0), from_paris((-33.9, 151.2), 12), from_paris((-33.9, 151.2), 24)],
            [false, true, false]
        );
    }
}
