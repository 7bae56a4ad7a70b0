//! The `PLACEMENT` setting, and the objects that it leads to.
//!
//! A jurisdiction changes every object's id, so a deployment whose setting has changed would look empty. Each isolate
//! therefore checks once that the data is where the setting says. It does so beside its first hop, which costs no wait.

use std::{cell::OnceCell, rc::Rc};

use async_trait::async_trait;
use futures_util::future::join;
use postern_server::{
    Runtime, Unavailable,
    settings::{Problem, Settings, Table},
};
use postern_store::{Class, Heard, Remote, Transport};
use postern_wire::Millis;

use crate::{bindings::Bindings, hop::Objects};

const LOCATIONS: [&str; 11] = ["wnam", "enam", "sam", "weur", "eeur", "apac", "apac-ne", "apac-se", "oc", "afr", "me"];
const JURISDICTIONS: [&str; 4] = ["eu", "us", "fedramp", "fedramp-high"];

#[derive(Clone)]
pub(crate) struct Placed(Rc<Shared>);

struct Shared {
    /// Those in no jurisdiction. One of them has the note of where the data is.
    outside: Objects,
    objects: Objects,
    jurisdiction: Option<&'static str>,
    verdict: OnceCell<Result<(), Problem>>,
}

impl Placed {
    pub(crate) fn read(
        root: &Table,
        settings: &Settings,
        bindings: &Bindings,
        runtime: &dyn Runtime,
    ) -> Result<Self, Problem> {
        let (location_hint, mut jurisdiction) = root.get("PLACEMENT").table(|table| {
            let choice = |key, choices| table.get(key).text()?.map(|_| table.get(key).one_of(choices)).transpose();
            Ok((choice("location_hint", &LOCATIONS[..])?, choice("jurisdiction", &JURISDICTIONS[..])?))
        })?;
        let outside = Objects::of(bindings, location_hint)?;
        let objects = outside.within(jurisdiction).or_else(|Unavailable(cause)| {
            let problem = format!("PLACEMENT.jurisdiction: this runtime cannot keep objects in one. {cause}");
            // So that a project runs on its developer's machine with the settings that it is deployed with.
            if !settings.issuer.is_loopback() {
                return Err(problem);
            }
            runtime.warn(&format!("{problem} A local server goes on without."));
            jurisdiction = None;
            Ok(outside.clone())
        })?;
        Ok(Self(Rc::new(Shared { outside, objects, jurisdiction, verdict: OnceCell::new() })))
    }

    /// Why this deployment must not serve, once that is known.
    pub(crate) fn refusal(&self) -> Option<&Problem> {
        self.0.verdict.get()?.as_ref().err()
    }

    /// Makes a hop, whose outcome counts only if the data is where it went.
    pub(crate) async fn hop<'a, T, F>(&'a self, hop: impl FnOnce(&'a Objects) -> F) -> Result<T, Unavailable>
    where
        F: Future<Output = Result<T, Unavailable>>,
    {
        let (verdict, outcome) = match self.0.verdict.get() {
            Some(Ok(())) => return hop(&self.0.objects).await,
            Some(Err(problem)) => return Err(Unavailable(problem.clone())),
            None => Box::pin(join(self.check(), hop(&self.0.objects))).await,
        };
        let verdict = verdict?;
        self.0.verdict.get_or_init(|| verdict).clone().map_err(Unavailable).and(outcome)
    }

    /// The setting may change freely for as long as there is no data to leave behind.
    async fn check(&self) -> Result<Result<(), Problem>, Unavailable> {
        let (notes, wanted) = (Remote(self.0.outside.clone()), self.0.jurisdiction);
        let noted = notes.noted_jurisdiction().await?;
        if noted.as_deref() == wanted {
            return Ok(Ok(()));
        }
        if Remote(self.0.outside.within(noted.as_deref())?).has_data().await? {
            return Ok(Err(misplaced(noted.as_deref())));
        }
        if notes.note_jurisdiction(noted.as_deref(), wanted).await?.as_deref() != wanted {
            return Err(Unavailable("PLACEMENT.jurisdiction is being changed by another deploy.".into()));
        }
        Ok(Ok(()))
    }
}

fn misplaced(noted: Option<&str>) -> Problem {
    let (place, undo) = match noted {
        Some(name) => (format!("in \"{name}\""), format!("Set it to \"{name}\" again")),
        None => ("in no jurisdiction".into(), "Take it out again".into()),
    };
    format!(
        "PLACEMENT.jurisdiction: this deployment has data {place}, which the present setting would hide. {undo}. To move \
         the data, run `postern admin export` here, and `postern admin import` on a new Worker that has the new setting."
    )
}

#[async_trait(?Send)]
impl Transport for Placed {
    async fn call(&self, class: Class, name: &str, call: &str) -> Result<String, Unavailable> {
        self.hop(|objects| objects.send(class, name, call, false)).await
    }

    async fn call_briefly(&self, class: Class, name: &str, call: &str) -> Result<String, Unavailable> {
        self.hop(|objects| objects.send(class, name, call, true)).await
    }

    fn reaches_objects(&self) -> bool {
        true
    }

    fn can_listen(&self) -> bool {
        true
    }

    async fn listen(&self, class: Class, name: &str, call: &str, limit: Millis) -> bool {
        matches!(self.call_or_listen(class, name, call, limit).await, Ok(Heard::Reply(_) | Heard::Waited(true)))
    }

    async fn call_or_listen(&self, class: Class, name: &str, call: &str, limit: Millis) -> Result<Heard, Unavailable> {
        self.hop(|objects| objects.listen(class, name, call, limit)).await
    }
}
