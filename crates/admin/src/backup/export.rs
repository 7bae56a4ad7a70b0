//! Writes an export, a page at a time: the keys, the clients, and then each subject with its grants.

use postern_accounts::account::{Backup, Profile};
use postern_server::{Failure, http::Response, pages::Page};
use postern_store::records::{Dump, SHARDS_A_STEP, Scanned};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{
    line::{self, Content, Line, VERSION},
    run::{self, Progress},
};
use crate::{
    catch_up,
    visit::{MOST_HOPS, Visit, together},
};

/// A page ends with the step that takes it past this.
const ENOUGH_BYTES: usize = 256 * 1024;

const SUBJECTS_A_STEP: usize = 48;
const GRANTS_A_HOP: usize = 50;
const CLIENTS_A_STEP: usize = 100;

/// Each but the first has what to go on after.
#[derive(Serialize, Deserialize)]
enum Place {
    Start,
    Directory(String),
    Clients(String),
    Registered(String),
    Subjects(String),
    /// The rest of one subject's.
    Grants {
        subject: String,
        after: String,
    },
}

#[derive(Serialize, Deserialize)]
struct Export {
    id: String,
    lines: u64,
    place: Option<Place>,
}

impl Progress for Export {
    const PREFIX: &'static str = "pst_ex_";
}

#[derive(Serialize)]
struct Reply {
    /// As text, since each has to be stored byte for byte.
    lines: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    next_cursor: Option<String>,
}

pub(crate) async fn export(visit: &Visit<'_>) -> Result<Response, Failure> {
    if !visit.wants_json() {
        let page = Page::outcome(true, "Backups", "Run this in a terminal: postern admin export > backup.jsonl");
        return Ok(page.leading_to("Admin", visit.path("")).into());
    }
    let begin = || Export { id: visit.ticket(), lines: 0, place: Some(Place::Start) };
    let mut run = run::resume(visit, visit.optional("cursor")?, begin)?;
    let mut writer = Writer { visit, export: &mut run.progress, lines: Vec::new(), bytes: 0, hops: MOST_HOPS };
    while writer.has_room()
        && let Some(place) = writer.export.place.take()
    {
        writer.export.place = writer.step(place).await?;
    }
    let lines = writer.lines;
    Ok(Response::json(&Reply { lines, next_cursor: run.progress.place.is_some().then(|| run.cursor(visit)) }))
}

struct Writer<'a> {
    visit: &'a Visit<'a>,
    export: &'a mut Export,
    lines: Vec<String>,
    bytes: usize,
    /// How many are left.
    hops: usize,
}

impl Writer<'_> {
    fn has_room(&self) -> bool {
        self.bytes < ENOUGH_BYTES && self.hops > SUBJECTS_A_STEP + 1
    }

    fn write(&mut self, content: Content) {
        self.export.lines += 1;
        let text = Line { content, line: self.export.lines }.write(self.visit.server, &self.export.id);
        self.bytes += text.len();
        self.lines.push(text);
    }

    fn seal(&self, value: &impl Serialize) -> String {
        line::seal(self.visit.server, value)
    }

    /// It gives where to go on, or `None` after the last line.
    async fn step(&mut self, place: Place) -> Result<Option<Place>, Failure> {
        Ok(Some(match place {
            Place::Start => self.start().await?,
            // The list of users is a copy. This makes sure that it lacks nobody.
            Place::Directory(after) => match catch_up::run(self.visit, after, &mut self.hops).await? {
                Some(reached) => Place::Directory(reached),
                None => Place::Clients(String::new()),
            },
            Place::Clients(after) => self.clients(&after).await?,
            Place::Registered(after) => self.registered(&after).await?,
            Place::Subjects(after) => return self.subjects(&after).await,
            Place::Grants { subject, after } => {
                self.hops -= 1;
                let dump = self.visit.records.dump(&subject, &after, GRANTS_A_HOP).await?;
                self.grants(&subject, &dump).unwrap_or(Place::Subjects(subject))
            }
        }))
    }

    async fn start(&mut self) -> Result<Place, Failure> {
        let server = self.visit.server;
        self.visit.announce("export").await?;
        self.visit.recorder.send().await?;
        let (id, issuer) = (self.export.id.clone(), server.settings.issuer.url().into());
        self.write(Content::PosternExport { version: VERSION, id, issuer, at: server.now() });
        self.write(Content::Keys { sealed: self.seal(&server.stored_keys().await?) });
        Ok(Place::Directory(String::new()))
    }

    async fn clients(&mut self, after: &str) -> Result<Place, Failure> {
        self.hops -= 1;
        let all = self.visit.records.managed_after(after, CLIENTS_A_STEP).await?;
        for client in &all {
            let (id, name) = (client.id.clone(), name_in(&client.definition));
            self.write(Content::Client { id, name, sealed: self.seal(client) });
        }
        Ok(all.get(CLIENTS_A_STEP - 1).map_or(Place::Registered(String::new()), |last| Place::Clients(last.id.clone())))
    }

    async fn registered(&mut self, after: &str) -> Result<Place, Failure> {
        self.hops -= SHARDS_A_STEP;
        let Scanned { rows, next } = self.visit.records.registrations(after).await?;
        for (hash, row) in rows {
            let client = row.client()?;
            let (name, id) = (name_in(&client.definition()), client.id);
            self.write(Content::RegisteredClient { hash, id, name, sealed: self.seal(&row) });
        }
        Ok(next.map_or(Place::Subjects(String::new()), Place::Registered))
    }

    /// They go by their ids, which never change, so nobody is missed or written twice.
    async fn subjects(&mut self, after: &str) -> Result<Option<Place>, Failure> {
        let records = self.visit.records;
        let subjects = records.subjects(after, SUBJECTS_A_STEP).await?;
        self.hops -= 1 + subjects.len();
        let dumps = together(subjects.iter().map(|subject| records.dump(subject, "", GRANTS_A_HOP))).await?;
        for (subject, dump) in subjects.iter().zip(dumps) {
            if !self.account(subject, &dump) {
                continue;
            }
            if let Some(rest) = self.grants(subject, &dump) {
                return Ok(Some(rest));
            }
        }
        let next = subjects.get(SUBJECTS_A_STEP - 1).cloned().map(Place::Subjects);
        if next.is_none() {
            self.write(Content::End);
        }
        Ok(next)
    }

    /// False if it is one that has gone, whose grants are of no use. A host's user has none, and counts.
    fn account(&mut self, subject: &str, dump: &Dump) -> bool {
        let Some(profile) = dump.profile.clone() else { return true };
        let Some((summary, backup)) = Backup::of(profile, dump.passkeys.clone(), self.visit.server.now()) else {
            return false;
        };
        self.write(Content::Account {
            id: subject.into(),
            email: summary.email,
            name: summary.name,
            roles: summary.roles,
            standing: summary.standing,
            links: backup.links(),
            sealed: self.seal(&backup),
        });
        true
    }

    /// It gives where to go on, if the subject may have more.
    fn grants(&mut self, subject: &str, dump: &Dump) -> Option<Place> {
        for (id, grant) in &dump.grants {
            self.write(Content::Grant {
                id: id.clone(),
                account_id: subject.into(),
                client_id: grant.terms.client_id.clone(),
                scope: grant.terms.scope.as_str().into(),
                ended_at: dump.profile.as_ref().map(Profile::ended_at),
                sealed: self.seal(grant),
            });
        }
        let (last, _) = dump.grants.get(GRANTS_A_HOP - 1)?;
        Some(Place::Grants { subject: subject.into(), after: last.clone() })
    }
}

fn name_in(definition: &Map<String, Value>) -> Option<String> {
    definition.get("name")?.as_str().map(Into::into)
}
