//! OpenID Connect's own endpoints: userinfo (Core §5.3), and logout.

mod logout;

pub(crate) use logout::logout;

pub use crate::claims::ClaimSource;
use crate::{
    Failure, Server,
    claims::claims,
    http::{Request, Response},
    scopes,
    tokens::grants::Terms,
};

pub(crate) async fn userinfo(server: &Server, request: &Request) -> Result<Response, Failure> {
    let bearer = server.bearer(request, scopes::OPENID).await?;
    Ok(Response::json(&claims(server, &bearer.subject, &Terms { scope: bearer.scope, ..bearer.terms }).await?))
}
