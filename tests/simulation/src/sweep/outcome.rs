//! What a run has left behind, as lines that are the same whatever the time and the random values were.

use serde_json::Value;

use crate::network::Network;

/// These only serve to tell a repeat or a stale sign-in from a new one.
const BOOKKEEPING: [&str; 4] = ["reserved", "receipts", "spent_flows", "epoch"];

/// What is stored for good, what was mailed, and what was reported.
pub fn facts(network: &Network) -> Vec<String> {
    let mut facts = Vec::new();
    let bodies = |table| {
        let rows = network.objects.rows(table, "body").into_iter();
        rows.filter_map(|(object, row)| Some((object, row[0].as_str()?.parse::<Value>().unwrap())))
    };
    for (subject, profile) in bodies("postern_profile") {
        for (field, value) in profile.as_object().unwrap().iter().filter(|(it, _)| !BOOKKEEPING.contains(&it.as_str()))
        {
            let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            facts.extend(items.iter().map(|item| format!("account {field} {item} of {subject}")));
        }
    }
    for (kind, table) in [
        ("session", "postern_sessions"),
        ("passkey", "postern_passkeys"),
        ("client", "postern_clients"),
        ("added client", "postern_managed"),
        ("follow-up", "postern_follow_ups"),
    ] {
        let of = |object| if kind == "session" { format!(" of {object}") } else { String::new() };
        facts.extend(bodies(table).map(|(object, body)| format!("{kind} {body}{}", of(object))));
    }
    let grant = |(subject, it): (String, Value)| format!("grant {} {} of {subject}", it["generation"], it["terms"]);
    facts.extend(bodies("postern_grants").map(grant));
    // A key is a plain hash, so its start is the same in each run.
    let entry = |(_, row): (String, Vec<Value>)| format!("entry {:.8} {}", row[0].as_str().unwrap(), row[1]);
    facts.extend(network.objects.rows("postern_directory", "key, subject").into_iter().map(entry));

    let listed = network.objects.rows("postern_roster", "summary, subject").into_iter();
    facts.extend(listed.filter_map(|(_, row)| Some(format!("listing {} of {}", row[0].as_str()?, row[1]))));
    let word = |value: &Value| value.as_str().unwrap_or("-").to_owned();
    let mail = |mail: &Value| format!("mail {} {}", word(&mail["kind"]), word(&mail["to"]));
    facts.extend(network.neighbours.mails.borrow().iter().map(mail));
    let event = |it: &Value| ["type", "detail", "accountId", "actorId", "flow"].map(|name| word(&it[name])).join(" ");
    let journal = network.objects.rows("postern_events", "id");
    let kept = |event: &Value| journal.iter().filter(|(_, row)| row[0] == event["id"]).count();
    facts.extend(
        network.world.reported_changes().iter().map(|it| format!("event {}, {} in the journal", event(it), kept(it))),
    );
    facts.extend(network.neighbours.logouts.borrow().iter().map(|[subject, _]| format!("logout of {subject}")));
    facts
}

/// Names each account by its address, and hides what is random or a time.
pub fn comparable(network: &Network, facts: Vec<String>) -> Vec<String> {
    let name = |(subject, row): (String, Vec<Value>)| (subject, format!("<{}>", row[0].as_str().unwrap()));
    let names: Vec<_> = network.objects.rows("postern_profile", "body ->> 'email'").into_iter().map(name).collect();
    let named = |fact: String| names.iter().fold(fact, |fact, (subject, name)| fact.replace(subject, name));
    facts.into_iter().map(|fact| masked(&named(fact))).collect()
}

fn masked(fact: &str) -> String {
    let is_in_word = |c: char| c.is_ascii_alphanumeric() || "-_+/$".contains(c);
    let mask = |piece: &str| {
        let word = piece.trim_end_matches(|c| !is_in_word(c));
        let is_number = word.len() >= 6 && word.bytes().all(|b| b.is_ascii_digit());
        let is_user_code = word.len() == 9 && word.bytes().all(|b| b.is_ascii_uppercase() || b == b'-');
        let is_random = word.len() >= 16 && word.bytes().any(|b| b.is_ascii_uppercase() || b.is_ascii_digit());
        if is_number || is_user_code || is_random { piece.replacen(word, "*", 1) } else { piece.into() }
    };
    fact.split_inclusive(|c| !is_in_word(c)).map(mask).collect()
}
