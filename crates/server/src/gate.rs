//! The one check that every token passes. A grant records what was approved, and each token is that record met with
//! today's facts. A refusal changes nothing, so access comes back when a wrong setting is undone.

use postern_wire::{ErrorCode, Scope};

use crate::{
    Failure,
    basis::{CLIENT_PREFIX, Flow, SubjectKind},
    client::{Client, Source},
    settings::Settings,
    standing::{Holder, Standing},
    tokens::grants::Terms,
    ways::Ways,
};

/// These tell of the sign-in and not of the person, so they do not change.
const OF_THE_SIGN_IN: [&str; 2] = ["auth_time", "amr"];

/// What a token may carry now. Only [`admit`] makes one, and minting takes it by value.
pub(crate) struct Entitled {
    subject: String,
    terms: Terms,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Refusal {
    Holder(String),
    ClientGone,
    ResourceGone,
    WayClosed(&'static str),
}

pub(crate) fn admit(
    holder: Holder,
    standing: Standing,
    client: &Client,
    settings: &Settings,
) -> Result<Entitled, Refusal> {
    let mut terms = holder.terms.clone();
    match standing {
        Standing::AsApproved => {}
        Standing::WithClaims(claims) => {
            terms.claims.retain(|name, _| OF_THE_SIGN_IN.contains(&name.as_str()));
            terms.claims.extend(claims.into_iter().filter(|(name, _)| !OF_THE_SIGN_IN.contains(&name.as_str())));
        }
        Standing::Refused(reason) => return Err(Refusal::Holder(reason)),
    }
    let is_its_own = client.id == terms.client_id && client.since <= terms.granted_at;
    if !is_its_own || (is_client(holder) && !client.may_act_for_itself()) {
        return Err(Refusal::ClientGone);
    }
    if terms.basis.trusted_by.as_ref().is_some_and(|mark| settings.trusted_issuers.iter().all(|it| it.mark != *mark)) {
        return Err(Refusal::WayClosed("TRUSTED_ISSUERS no longer has the entry that let this workload in."));
    }
    if !terms.is_for_one_of(&settings.audiences) {
        return Err(Refusal::ResourceGone);
    }
    if let Some(objection) = Ways::of(client, settings).for_scope(&terms.scope).objection(&terms.basis) {
        return Err(Refusal::WayClosed(objection));
    }
    let is_device = terms.basis.flow == Some(Flow::Device);
    let may_have = |name: &&str| client.may_ask(name) && (!is_device || client.may_give_device(name));
    terms.scope = terms.scope.iter().filter(may_have).collect();
    Ok(Entitled { subject: holder.subject.into(), terms })
}

/// Whether the holder is a client that acts for itself, with no person behind it.
pub(crate) fn is_client(Holder { subject, terms, .. }: Holder) -> bool {
    let is_named_so = subject.strip_prefix(CLIENT_PREFIX) == Some(&terms.client_id);
    terms.basis.kind.map_or(is_named_so, |kind| kind == SubjectKind::Client)
}

/// A client's document has no date, so there it is the grant that tells whether it dates from before this was asked.
pub(crate) fn may_refresh(client: &Client, terms: &Terms) -> bool {
    client.may_refresh || (client.source == Source::Document && terms.basis.is_missing())
}

impl Entitled {
    pub(crate) fn subject(&self) -> &str {
        &self.subject
    }

    /// The grant's, with today's scope and claims.
    pub(crate) fn terms(&self) -> &Terms {
        &self.terms
    }

    pub(crate) fn into_terms(self) -> Terms {
        self.terms
    }

    pub(crate) fn within(mut self, wanted: Option<&Scope>) -> Self {
        if let Some(wanted) = wanted {
            self.terms.scope = wanted.iter().filter(|name| self.terms.scope.contains(name)).collect();
        }
        self
    }

    /// A host's issuer is trusted to change an approval before it hands it to the built-in one.
    pub(crate) fn amended(mut self, amend: impl FnOnce(&mut String, &mut Terms)) -> Self {
        amend(&mut self.subject, &mut self.terms);
        self
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        let description = match refusal {
            Refusal::Holder(reason) => reason,
            Refusal::WayClosed(objection) => objection.into(),
            Refusal::ClientGone => "The app is no longer registered here as it was.".into(),
            Refusal::ResourceGone => "The resource that was approved is no longer in the server's RESOURCES.".into(),
        };
        Self::new(ErrorCode::InvalidGrant, description)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::{basis::Basis, settings::Table};

    const API: &str = "https://api.example/";

    fn settings(resources: &[&str]) -> Settings {
        let variables = json!({
            "ISSUER": "https://auth.example",
            "ROOT_SECRET": "a root secret of thirty-two characters",
            "RESOURCES": resources,
        });
        Settings::read(&Table::root(variables.as_object().unwrap())).unwrap().0
    }

    fn terms(resource: &str, basis: Basis) -> Terms {
        let claims = json!({ "roles": ["admin"], "amr": ["pwd"] }).as_object().unwrap().clone();
        let (client_id, scope) = ("cli".into(), Scope::parse("read write"));
        Terms { client_id, scope, resource: resource.into(), claims, basis, ..Terms::default() }
    }

    fn admitted(subject: &str, terms: &Terms, standing: Standing, resources: &[&str]) -> Result<Terms, Refusal> {
        let client = Client { scopes: Some(Scope::parse("read")), ..Client::named("cli") };
        let holder = Holder { subject, terms, is_first_token: false };
        admit(holder, standing, &client, &settings(resources)).map(Entitled::into_terms)
    }

    #[test]
    fn a_token_has_todays_claims_and_scope_and_the_sign_ins_own_proofs() {
        let today = json!({ "email": "a@example.com", "amr": ["mfa"] }).as_object().unwrap().clone();
        let terms = admitted("a", &terms(API, Basis::default()), Standing::WithClaims(today), &[API]).unwrap();
        assert_eq!(Value::from(terms.claims), json!({ "email": "a@example.com", "amr": ["pwd"] }));
        assert_eq!(terms.scope.as_str(), "read");
    }

    #[test]
    fn a_refused_holder_gets_nothing() {
        let refusal = admitted("a", &terms(API, Basis::default()), Standing::Refused("No.".into()), &[API]).err();
        assert_eq!(refusal, Some(Refusal::Holder("No.".into())));
    }

    #[test]
    fn a_resource_has_to_be_listed_still() {
        let (new, other) = (Basis::of(SubjectKind::Host), "https://other.example");
        let own = Basis { is_for_issuer: true, ..new.clone() };
        for (resource, basis, listed, is_admitted) in [
            (API, &new, &[other, API][..], true),
            (API, &new, &["HTTPS://API.example"], true),
            (API, &new, &[other], false),
            (API, &new, &[], false),
            (API, &Basis::default(), &[other], false),
            ("https://auth.example", &Basis::default(), &[other], true),
            ("https://former-issuer.example", &Basis::default(), &[], true),
            ("https://former-issuer.example", &own, &[other], true),
        ] {
            let refusal = admitted("a", &terms(resource, basis.clone()), Standing::AsApproved, listed).err();
            assert_eq!(refusal, (!is_admitted).then_some(Refusal::ResourceGone), "{resource} in {listed:?}");
        }
    }

    #[test]
    fn a_client_that_has_become_public_no_longer_acts_for_itself() {
        for basis in [Basis::default(), Basis::of(SubjectKind::Client)] {
            let refusal = admitted("client:cli", &terms(API, basis), Standing::AsApproved, &[API]).err();
            assert_eq!(refusal, Some(Refusal::ClientGone));
        }
    }

    #[test]
    fn only_a_documents_older_grants_are_let_off_its_grant_types() {
        let document = Client { may_refresh: false, source: Source::Document, ..Client::named("cli") };
        let registered = Client { may_refresh: false, source: Source::Registration(0), ..Client::named("cli") };
        let (old, new) = (terms(API, Basis::default()), terms(API, Basis::of(SubjectKind::Host)));
        let answers = [(&document, &old), (&document, &new), (&registered, &old)].map(|(a, b)| may_refresh(a, b));
        assert_eq!(answers, [true, false, false]);
    }
}
