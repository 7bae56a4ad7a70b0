//! Asks for consent to terms, and records each answer, refusals too.

use postern_server::{Failure, audit::Kind, http::Response};

use crate::{
    account::{Change, Consent, Op},
    changes::{self, no_sign_in},
    sign_in::{Owed, SignIn, Step},
    steps, tail,
    terms_list::Terms,
    visit::{Visit, mistake, refusal},
};

pub(crate) async fn take(visit: &Visit<'_>) -> Result<Response, Failure> {
    steps::take(visit, steps::named(visit).await?, Step::Terms, async |it| answer(visit, it).await).await
}

async fn answer(visit: &Visit<'_>, sign_in: &mut SignIn) -> Result<Response, Failure> {
    let (ticked, declines) = (visit.params.all("accept")?, visit.params.flag("decline"));
    let is_accepted = |terms: &Terms| !declines && ticked.contains(&terms.id.as_str());
    let Some(Owed::Terms(listed)) = sign_in.owed().cloned() else { return Err(no_sign_in()) };
    let asked: Vec<&Terms> = listed.iter().filter_map(|it| it.among(&visit.policy().terms)).collect();
    let shown = visit.params.all("shown")?;
    if !shown.is_empty() && asked.iter().any(|it| !shown.contains(&format!("{} {}", it.id, it.version).as_str())) {
        return Err(mistake("The terms have just changed. Read them again."));
    }
    let answer = |it: &&Terms| Consent {
        id: it.id.clone(),
        version: it.version.clone(),
        accepted: is_accepted(it),
        at: visit.server.now(),
    };
    let step = format!("terms {:?}", asked.iter().map(|it| (&it.id, is_accepted(it))).collect::<Vec<_>>());
    let report = visit.report(Kind::TermsAnswered, sign_in.subject().unwrap_or_default());
    changes::commit_in(
        visit,
        sign_in,
        &step,
        Change::from(Op::Record(asked.iter().map(answer).collect())).then([report]),
    )
    .await?;
    match asked.iter().any(|terms| terms.required && !is_accepted(terms)) {
        true if declines => Err(refusal("You cannot sign in without accepting the terms.")),
        true => Err(mistake("Accept the required terms to go on.")),
        false => tail::advance(visit, sign_in).await,
    }
}
