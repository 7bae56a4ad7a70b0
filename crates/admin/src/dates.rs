//! Times as an admin types and reads them. All are in UTC unless they say otherwise.

use postern_wire::Millis;
use time::{OffsetDateTime, format_description::well_known::Rfc3339};

/// A number under this is in seconds. As milliseconds it would be in 1973.
const LEAST_IN_MILLIS: u64 = 100_000_000_000;

fn at(time: Millis) -> OffsetDateTime {
    OffsetDateTime::from_unix_timestamp((time / 1000).cast_signed()).unwrap_or(OffsetDateTime::UNIX_EPOCH)
}

pub(crate) fn day(time: Millis) -> String {
    let (year, month, day) = at(time).to_calendar_date();
    format!("{year}-{:02}-{day:02}", u8::from(month))
}

pub(crate) fn minute(time: Millis) -> String {
    format!("{} {:02}:{:02}", day(time), at(time).hour(), at(time).minute())
}

/// A date, a date with a time, or a number of seconds or milliseconds since the epoch.
pub(crate) fn parse(text: &str) -> Option<Millis> {
    if let Ok(number) = text.parse::<u64>() {
        return Some(if number < LEAST_IN_MILLIS { number * 1000 } else { number }).filter(|it| *it < 1 << 53);
    }
    let (date, time) = text.split_once(['T', 't', ' ']).unwrap_or((text, "00:00"));
    // In a query, a `+` that was not escaped reads as a space.
    let time = time.replace(' ', "+");
    let read = |ending| OffsetDateTime::parse(&format!("{date}T{time}{ending}"), &Rfc3339).ok();
    let time = ["", "Z", ":00Z"].into_iter().find_map(read)?;
    (time.unix_timestamp_nanos() / 1_000_000).max(0).try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_moment_is_read_from_each_way_to_write_it() {
        let spellings = [
            "2026-12-24",
            "2026-12-24T00:00",
            "2026-12-24 00:00:00",
            "2026-12-24T00:00:00.000Z",
            "2026-12-24T01:00:00+01:00",
            "2026-12-24T01:00:00 01:00",
            "1798070400",
            "1798070400000",
        ];
        assert_eq!(spellings.map(parse), [Some(1_798_070_400_000); 8]);
        assert_eq!(minute(1_798_070_460_000), "2026-12-24 00:01");
        assert_eq!(["yesterday", "2026-13-01", "-5", "18446744073709551615"].map(parse), [None; 4]);
    }
}
