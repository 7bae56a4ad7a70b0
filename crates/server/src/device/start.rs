//! Starts a device request (RFC 8628 §3.1, §3.2).

use futures_util::future::join;
use postern_wire::{
    DeviceAuthorization, DeviceCode, DevicePrompt, ErrorCode, Millis, Scope, UserCode,
    text::{printable, trimmed},
};

use super::{
    codes::{SealedDeviceCode, draw_user_code, hash_of, shard_of, shards_in_use},
    distance,
};
use crate::{
    Failure, Route, Server, Unavailable,
    audit::{Event, Kind},
    basis::Flow,
    client::Client,
    clients, consent,
    failure::quoted,
    http::{Params, Request, Response, with_query},
    pending::{Device, FlowKind, Put, Record, State},
    starts::Start,
    ways,
};

const DRAWS: usize = 8;
/// In characters. The rest of a name is cut off.
const LONGEST_NAME: usize = 64;

pub(crate) async fn start(server: &Server, request: &Request) -> Result<Response, Failure> {
    let params = request.params()?;
    let client = clients::authenticate(server, request, &params).await?;
    ways::require(Flow::Device, &client, &server.settings)?;
    let start = Start::begin(server, request, FlowKind::Device).await?;
    let mut asked = consent::ask(server, request, &params, &client).await?;
    asked.scope = within_device_scopes(&asked.scope, &params, &client)?;
    asked.device = Some(read_device(server, request, &params, &client)?);

    let keys = server.secrets.current();
    let expires_at = asked.at + server.settings.lifetimes.device_code;
    for _ in 0..DRAWS {
        let user_code = draw_user_code(server, start.shard());
        let device_code =
            SealedDeviceCode { shard: shard_of(&user_code, keys), expires_at, secret: server.runtime().random() };
        let mut record = Record {
            handle: device_code.handle(keys),
            client_id: client.id.clone(),
            user_code: Some(hash_of(&user_code, keys)),
            asked: asked.clone(),
            viewer: None,
            state: State::Pending,
        };
        let (noted, put) = join(shards_in_use(server), start.store(&mut record)).await;
        noted?;
        if put? == Put::Stored {
            server.audit(request, Event::about(Kind::Started, &record));
            return Ok(Response::json(&reply(server, &device_code, &user_code)));
        }
    }
    Err(Unavailable("Every user code drawn was taken: raise USER_CODE_LENGTH or SHARDS.".into()).into())
}

/// A device that names no scope gets what it may have. One that names more is refused.
fn within_device_scopes(asked: &Scope, params: &Params, client: &Client) -> Result<Scope, Failure> {
    let Some(most) = &client.device_scopes else { return Ok(asked.clone()) };
    match asked.first_outside(most) {
        Some(name) if params.scope()?.is_some() => {
            let (name, most) = (quoted(name), most.as_str());
            let description = format!("A device may not ask for scope {name}. Its device_scopes are: \"{most}\".");
            Err(Failure::new(ErrorCode::InvalidScope, description))
        }
        _ => Ok(asked.iter().filter(|name| most.contains(name)).collect()),
    }
}

fn read_device(server: &Server, request: &Request, params: &Params, client: &Client) -> Result<Device, Failure> {
    let name = printable(params.optional("device_name")?.unwrap_or_default(), LONGEST_NAME);
    Ok(Device {
        name: Some(trimmed(&name)).filter(|name| !name.is_empty()).map(Into::into),
        network: distance::network_of_device(server, request, client),
        can_confirm: params.flag("can_confirm"),
    })
}

fn reply(server: &Server, device_code: &SealedDeviceCode, user_code: &UserCode) -> DeviceAuthorization {
    let seconds = |time: Millis| u32::try_from(time / 1000).unwrap_or(u32::MAX);
    let lifetimes = &server.settings.lifetimes;
    let (user_code, verification_uri) = (user_code.grouped(), server.settings.issuer.url_of(Route::DevicePage));
    DeviceAuthorization {
        device_code: DeviceCode::new(server.secrets.seal(device_code)),
        prompt: DevicePrompt {
            verification_uri_complete: Some(with_query(&verification_uri, &[("user_code", &user_code)])),
            user_code,
            verification_uri,
            expires_in: seconds(lifetimes.device_code),
            interval: seconds(lifetimes.poll_interval),
        },
        max_wait: Some(seconds(lifetimes.max_wait)).filter(|wait| *wait > 0 && server.ports.pending.can_watch()),
    }
}
