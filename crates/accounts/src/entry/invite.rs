//! Invitations: an admin, or somebody whom the host lets, sends one, and its link sets the account up.

use postern_server::{
    Failure,
    audit::{Event, Kind},
    follow_ups::GIVEN_UP_AFTER,
    http::{Response, with_query},
    limits::{HOUR, Limit},
    pages::Page,
    secrets::{Random, Sealed, digest, same},
};

use serde::{Deserialize, Serialize};

use crate::{
    account::{Change, Invite, Op, Verdict},
    address::Address,
    caller, changes,
    directory::{self, Entry},
    hook::Via,
    messages,
    newcomers::{self, Shaped},
    screens::{self, Confirm, Setting},
    sign_in::{Goal, Password, Person, SignIn, Stage},
    steps, tail, under_way,
    visit::{Visit, mistake, refusal},
    way_back,
};

/// For an inviter who is no admin.
const DAILY: Limit =
    Limit { name: "invitations", most: 50, window: 24 * HOUR, complaint: "You have sent too many invitations." };

#[derive(Serialize, Deserialize)]
struct Token {
    subject: String,
    secret: Random,
}

impl Sealed for Token {
    const PREFIX: &'static str = "pst_in_";
}

pub(crate) struct Inviter<'a> {
    pub(crate) subject: &'a str,
    /// What the message calls them.
    pub(crate) name: &'a str,
    /// Their session's or their grant's id.
    pub(crate) mark: &'a str,
    pub(crate) is_admin: bool,
}

#[derive(Serialize)]
#[non_exhaustive]
pub struct Invited {
    pub account_id: String,
    /// Where mail cannot reach the address, an admin has to pass the link on. Anybody else could open it themselves.
    pub url: Option<String>,
}

pub(crate) async fn send(visit: &Visit<'_>) -> Result<Response, Failure> {
    let caller = caller::person(visit).await?;
    let to_give = caller.roles_to_give(visit).ok_or_else(|| refusal("You may not invite anybody."))?;
    let (is_admin, caller) = (caller.is_admin(visit), caller.fresh(visit)?);
    let inviter = Inviter { subject: &caller.subject, name: &caller.profile.email, mark: &caller.session.id, is_admin };
    let (address, roles) = (Address::parse(visit.text("email")?)?, roles(visit, &to_give)?);
    let invited = make(visit, &inviter, &address, roles).await?;
    let page = match &invited.url {
        _ if visit.request.wants_json() => return Ok(Response::json(&invited)),
        Some(url) => {
            Page::outcome(true, "The invitation could not be mailed", &format!("Pass this link on yourself: {url}"))
        }
        None => Page::outcome(true, "Invitation sent", "Any earlier link for that address no longer works."),
    };
    Ok(page.leading_to("Your account", visit.path("/account")).into())
}

pub(crate) async fn make(
    visit: &Visit<'_>,
    inviter: &Inviter<'_>,
    address: &Address,
    roles: Vec<String>,
) -> Result<Invited, Failure> {
    let (server, is_admin) = (visit.server, inviter.is_admin);
    let what = format!("invitation {} {} {roles:?}", inviter.mark, address.mailbox());
    let secret = secret_for(visit, &what)?;
    if !is_admin {
        messages::require_mail(visit)?;
        DAILY.count_once(server, visit.request, inviter.subject, &digest(&secret)).await?;
    }
    let mut seed = None;
    let shaped = newcomers::shaped(visit, address).await?;
    if shaped == Shaped::No || (shaped == Shaped::ForMember && is_admin) {
        seed = newcomers::prepare(visit, address, Via::Invite { invited_by: inviter.subject.into() }).await??;
    }
    let url = |subject: &str| {
        with_query(
            &visit.url("/auth/invite"),
            &[("token", &server.secrets.seal(&Token { subject: subject.into(), secret }))],
        )
    };
    let invite = Invite {
        hash: digest(&secret),
        roles,
        expires_at: server.now() + server.settings.lifetimes.invite,
        lets_back_in: false,
        by_member: (!is_admin).then(|| inviter.subject.into()),
    };
    let can_mail = visit.accounts.mailer.missing().is_none();
    // Back loads the form with another ticket. A link that has just been mailed stands all the same.
    let key = (can_mail && visit.params.optional("ticket")?.is_some()).then(|| digest(what.as_bytes()));
    let change = |Entry { subject, email }: &Entry| {
        let words = server
            .theme(visit.request)
            .fill("{} has invited you. Open this link to set up your account:", inviter.name);
        let mut message = messages::compose(visit, "invite", email, "You are invited to {}", &[words, url(subject)]);
        (message.url, message.expires_in_ms) = (Some(url(subject)), Some(server.settings.lifetimes.invite));
        Change {
            key: key.clone(),
            seed: seed.clone(),
            ..Op::Invite { email: email.clone(), invite: invite.clone() }.into()
        }
        .then([server.report(visit.request, Event::new(Kind::Invited).account(subject).actor(inviter.subject))])
        .then(can_mail.then(|| messages::queue(visit, &message, GIVEN_UP_AFTER).prompt(true)))
    };
    let opened = directory::open(visit, address, change).await?;
    if opened.verdict != Verdict::Done {
        return Err(mistake("That address has an account already.").with_status(409));
    }
    let url = (is_admin && !(can_mail && opened.is_followed_up)).then(|| url(&opened.subject));
    Ok(Invited { account_id: opened.subject, url })
}

fn roles(visit: &Visit, to_give: &[String]) -> Result<Vec<String>, Failure> {
    let (asked, listed) = (visit.params.all("roles")?, &visit.policy().roles);
    if asked.iter().any(|role| !role.is_empty() && !listed.iter().any(|own| own == role)) {
        return Err(mistake("Only the roles in SIGN_IN.roles can be given."));
    }
    if asked.iter().any(|role| !role.is_empty() && !to_give.iter().any(|own| own == role)) {
        return Err(refusal("You can give only roles that you have."));
    }
    Ok(to_give.iter().filter(|role| asked.contains(&role.as_str())).cloned().collect())
}

/// The form has a ticket, so that sending it twice makes one invitation.
fn secret_for(visit: &Visit, what: &str) -> Result<Random, Failure> {
    let derive =
        |ticket| visit.server.secrets.current().derive_bytes("invitation", format!("{ticket} {what}").as_bytes());
    Ok(visit.params.optional("ticket")?.map_or_else(|| visit.server.runtime().random(), derive))
}

fn no_invite() -> Failure {
    Failure::invalid_grant("This invitation has expired or was replaced. Ask for a new one.")
}

fn token(visit: &Visit) -> Result<Token, Failure> {
    visit.server.secrets.open(visit.params.required("token")?).ok_or_else(no_invite)
}

pub(crate) async fn show(visit: &Visit<'_>) -> Result<Response, Failure> {
    let token = token(visit)?;
    if let Some(begun) = begun_by(visit, &token).filter(|it| matches!(it.stage, Stage::Proved(..))) {
        return steps::take_up(visit, begun).await;
    }
    offer(visit, &token).await
}

/// The sign-in that this browser has begun with the invitation.
fn begun_by(visit: &Visit, token: &Token) -> Option<SignIn> {
    under_way::all(visit).into_iter().find(|it| it.source == Some(digest(&token.secret)))
}

async fn offer(visit: &Visit<'_>, token: &Token) -> Result<Response, Failure> {
    let profile = changes::read(visit, &token.subject).await?;
    let already_accepted = profile.unused_invite().is_none();
    let is_own = |invite: &Invite| same(invite.hash.as_bytes(), digest(&token.secret).as_bytes());
    profile
        .invite
        .filter(|it| is_own(it) && (already_accepted || visit.server.now() < it.expires_at))
        .ok_or_else(no_invite)?;
    let error = already_accepted.then(|| Failure::invalid_grant("This invitation was already accepted."));
    let view = Confirm {
        email: profile.email,
        token: visit.text("token")?.into(),
        is_invite: true,
        already_accepted,
        code_for_there: None,
    };
    Ok(screens::show(visit, &view, &Setting::of(visit, visit.random(), &way_back::to_account(visit)), error.as_ref()))
}

pub(crate) async fn accept(visit: &Visit<'_>) -> Result<Response, Failure> {
    let token = token(visit)?;
    let hash = digest(&token.secret);
    let mut sign_in = match begun_by(visit, &token) {
        Some(begun) => begun,
        None => under_way::begin(visit, &format!("invitation {hash}"), way_back::to_account(visit), Goal::SignIn)?,
    };
    sign_in.source = Some(hash.clone());
    let accept = async |sign_in: &mut SignIn| {
        if !matches!(sign_in.stage, Stage::Naming(_)) {
            return steps::resume(visit, sign_in).await;
        }
        let (attempt, report) = (sign_in.derived("attempt"), visit.report(Kind::InviteAccepted, &token.subject));
        let change = Change::from(Op::AcceptInvite { hash }).once(attempt.clone()).then([report]);
        let accepted = changes::commit(visit, &token.subject, change).await?;
        if accepted.verdict != Verdict::New {
            return offer(visit, &token).await;
        }
        let person = Person {
            password: Password::Offered,
            ..Person::new(&token.subject, &accepted.profile, attempt, Some("email"))
        };
        tail::enter(visit, sign_in, person, &accepted.profile).await
    };
    steps::run(visit, sign_in, accept).await
}
