//! The console's first page: sign-ins and failures by day, and what needs attention.

use postern_server::{Failure, audit::Kind, http::Response};
use postern_store::records::{Count, DAY, Trouble};
use postern_wire::Millis;
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::{
    dates,
    pages::{self, drawn_by},
    visit::Visit,
};

const MOST_DAYS: u64 = 30;

/// In the chart's own units, in which a day is 10 wide.
const TALLEST_BAR: u64 = 100;

/// A browser's, and an app's.
const SIGN_INS: [Kind; 2] = [Kind::SignedIn, Kind::Approved];

const FAILURES: [Kind; 7] = [
    Kind::WrongCode,
    Kind::WrongPassword,
    Kind::SignInRefused,
    Kind::BadVerifier,
    Kind::BadChallenge,
    Kind::Replay,
    Kind::RefreshReuse,
];

#[derive(Serialize)]
struct Home {
    attention: Vec<Attention>,
    /// Oldest first. There are none while events are off.
    days: Vec<Day>,
}

#[derive(Serialize)]
struct Attention {
    /// `mail`, `vault`, or a hook's name.
    part: String,
    problem: String,
    /// For what fails now and then: how often it has without a day's pause, and when it last did.
    #[serde(skip_serializing_if = "Option::is_none")]
    count: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    at: Option<Millis>,
}

#[derive(Serialize)]
struct Day {
    day: String,
    sign_ins: u64,
    failures: u64,
    /// By type of event.
    counts: Map<String, Value>,
}

drawn_by!(Home, "admin/home.html");

impl Home {
    fn most(&self) -> u64 {
        self.days.iter().map(|day| day.sign_ins.max(day.failures)).max().unwrap_or_default().max(1)
    }

    /// A day with any at all has a bar that can be seen.
    fn height(&self, count: &u64) -> u64 {
        (count * TALLEST_BAR).div_ceil(self.most())
    }

    fn totals(&self) -> (u64, u64) {
        (self.days.iter().map(|day| day.sign_ins).sum(), self.days.iter().map(|day| day.failures).sum())
    }
}

pub(crate) async fn show(visit: &Visit<'_>) -> Result<Response, Failure> {
    let (now, length) = (visit.server.now(), visit.recorder.kept_for().div_ceil(DAY).min(MOST_DAYS));
    let first = (now / DAY + 1).saturating_sub(length) * DAY;
    visit.recorder.send().await?;
    let (counts, troubles) = visit.records.sum_up(first).await?;
    let days = (0..length).map(|n| day_of(first + n * DAY, &counts)).collect();
    Ok(pages::show(visit, &Home { attention: attention(visit, troubles).await?, days }))
}

fn day_of(day: Millis, counts: &[Count]) -> Day {
    let own = || counts.iter().filter(|it| it.day == day);
    let sum = |kinds: &[Kind]| own().filter(|it| kinds.contains(&it.kind)).map(|it| it.count).sum();
    let named = own().filter_map(|it| Some((json!(it.kind).as_str()?.into(), it.count.into())));
    Day { day: dates::day(day), sign_ins: sum(&SIGN_INS), failures: sum(&FAILURES), counts: named.collect() }
}

async fn attention(visit: &Visit<'_>, troubles: Vec<Trouble>) -> Result<Vec<Attention>, Failure> {
    let mail = visit.desk.mail_problem().filter(|_| visit.server.has_built_in_users());
    let lasting = [("vault", visit.server.vault_problem().await?.map(String::from)), ("mail", mail)];
    let lasting = lasting
        .into_iter()
        .filter_map(|(part, problem)| Some(Attention { part: part.into(), problem: problem?, count: None, at: None }));
    let recent = troubles.into_iter().map(|Trouble { part, cause, count, at }| Attention {
        part,
        problem: cause,
        count: Some(count),
        at: Some(at),
    });
    Ok(lasting.chain(recent).collect())
}
