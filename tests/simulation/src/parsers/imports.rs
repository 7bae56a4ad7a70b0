//! A file to import: lines of an export with what is sealed in the clear, or rows of another system's users.
//!
//! The lines are sealed, numbered and given their MACs here. `NEW` stands for a name that no earlier input has had.

use std::{cell::RefCell, collections::BTreeSet};

use postern_server::secrets::Keys;
use serde_json::{Value, json};

use super::{
    owned,
    stage::{Stage, plausible},
    text,
};

const EXPORT: &str = "an export";

/// The lines of a real export, and some rows.
pub fn samples() -> Vec<String> {
    let (mut stage, mut lines, mut route) = (Stage::new(), Vec::new(), "/export".to_owned());
    let server = stage.scene.network.server();
    loop {
        let page = stage.admin("GET", &route, &Value::Null).json;
        lines.extend(page["lines"].as_array().unwrap().iter().map(|it| it.as_str().unwrap().parse::<Value>().unwrap()));
        let Some(cursor) = page["next_cursor"].as_str() else { break };
        route = format!("/export?cursor={cursor}");
    }
    let of = |kind: &str| {
        let mut line = lines.iter().find(|line| line["type"] == kind).unwrap().clone();
        let plain = server.secrets.current().decrypt(line["sealed"].as_str().unwrap()).unwrap();
        line["sealed"] = serde_json::from_slice(&plain).unwrap();
        line.as_object_mut().unwrap().remove("mac");
        let renamed = line.to_string().replace(&stage.subject(), "usr_NEW").replace("\"app\"", "\"NEW\"");
        renamed.replace("a@example.com", "NEW@example.com")
    };
    let rows = owned(&[
        r#"{"email":" NEW+a@Bücher.example","name":"A\n<fuzz>","roles":"editor; editor","line":7}"#,
        r#"{"email":"NEW@example.com","roles":["editor"],"password_hash":"$2b$04$abcdefghijklmnopqrstuuabcdefghijklmnopqrstuvwxyz01232"}"#,
        r#"{"email":"NEW@example.com","password_hash":"$argon2id$v=19$m=8,t=1,p=1$c29tZXNhbHQ$c29tZSBoYXNoIG9mIDE4IGJ5"}"#,
    ]);
    [vec![of("keys"), of("client"), format!("{}\n{}", of("account"), of("grant"))], rows].concat()
}

pub fn feed(data: &[u8]) -> bool {
    Stage::with(|stage| {
        let file = text(data).replace("NEW", &format!("n{}", stage.inputs));
        let all: Vec<Value> =
            file.lines().filter_map(|line| line.parse().ok()).filter(Value::is_object).take(4).collect();
        let is_accepted = match all.first() {
            Some(first) if first["type"].is_string() => restore(stage, all),
            Some(_) => move_in(stage, &all),
            // As a whole page, and as a line that nobody signed.
            None => {
                stage.admin("POST", "/import", &json!({ "lines": [file] }));
                let message = stage.as_admin("POST", "/import", &Value::Null);
                stage.send(crate::network::Message { body: Some(data.into()), ..message }).status == 200
            }
        };
        if is_accepted {
            stage.look_at(&format!("/users/n{}@example.com", stage.inputs));
        }
        is_accepted
    })
}

fn signed(keys: &Keys, mut line: Value, number: usize) -> String {
    plausible(&mut line);
    line["sealed"] = keys.encrypt([0; 24], line["sealed"].to_string().as_bytes()).into();
    line["line"] = number.into();
    let json = line.to_string();
    let open = json.strip_suffix('}').unwrap();
    format!("{open},\"mac\":\"{}\"}}", keys.hash("line of an export", format!("{EXPORT} {open}").as_bytes()))
}

fn restore(stage: &mut Stage, lines: Vec<Value>) -> bool {
    let heading =
        json!({ "type": "postern_export", "version": 1, "id": EXPORT, "issuer": "https://old.example", "at": 0 });
    let (server, all) = (stage.scene.network.server(), [vec![heading], lines, vec![json!({ "type": "end" })]].concat());
    let lines: Vec<_> =
        all.into_iter().zip(1..).map(|(line, number)| signed(server.secrets.current(), line, number)).collect();
    let checked = stage.admin("POST", "/import", &json!({ "lines": lines })).json;
    let page = json!({ "lines": lines, "cursor": checked["next_cursor"], "with_grants": true });
    checked["whole"] == true && stage.admin("POST", "/import", &page).status == 200
}

fn move_in(stage: &mut Stage, rows: &[Value]) -> bool {
    stage.admin("POST", "/import", &json!({ "users": rows, "check": true }));
    let moved = stage.admin("POST", "/import", &json!({ "users": rows, "verified": true })).json;
    let is_added = moved["results"][0]["outcome"] == "added";
    if let Some(hash) = rows[0]["password_hash"].as_str().filter(|it| is_added && is_cheap(it) && is_new(it)) {
        let form = [("email", rows[0]["email"].as_str().unwrap()), ("password", "not the password")];
        let reply = stage.send(stage.stranger().message("/auth/login/password", &form));
        assert!(reply.status >= 400, "{hash} lets anybody in");
    }
    is_added
}

/// For a hash that was accepted. It panics at a cost past the limits, which a stranger could make the server pay.
fn is_cheap(hash: &str) -> bool {
    let most = |before: &str| {
        let numbers = hash.split(['$', ',']).filter_map(|part| part.strip_prefix(before)?.parse::<u64>().ok());
        numbers.max().unwrap_or(u64::MAX)
    };
    if hash.contains("$argon2") {
        let [memory, passes, lanes] = ["m=", "t=", "p="].map(most);
        let is_within =
            [(memory, 65_536), (passes, 10), (lanes, 16)].iter().all(|(it, limit)| it <= limit || *it == u64::MAX);
        assert!(is_within, "{hash} costs too much");
        return memory <= 256;
    }
    let cost = hash.split('$').nth(2).and_then(|it| it.parse::<u32>().ok());
    assert!(cost.is_none_or(|it| it <= 14), "{hash} costs too much");
    cost == Some(4)
}

/// A try costs the server a hash of its own, so those that differ only in their salt's or digest's letters get one.
fn is_new(hash: &str) -> bool {
    thread_local!(static TRIED: RefCell<BTreeSet<Vec<String>>> = const { RefCell::new(BTreeSet::new()) });
    let shape = |part: &str| if part.len() > 10 && !part.contains('=') { part.len().to_string() } else { part.into() };
    TRIED.with_borrow_mut(|tried| tried.insert(hash.split('$').map(shape).collect()))
}
