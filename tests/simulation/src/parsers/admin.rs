//! A request to the admin API, with an admin's token: a method and a route, and on the next line a body.
//!
//! `USER` stands for an account's id. What follows `cursor=` is put in base64url.

use postern_wire::base64url;
use serde_json::Value;

use super::{halves, owned, stage::Stage, text};
use crate::network::Message;

pub fn samples() -> Vec<String> {
    owned(&[
        "GET ",
        "GET /users?q=%40example.com<fuzz>&limit=2&cursor=[\"a\",\"usr_\"]",
        "GET /users/a%40example.com",
        "POST /users\n{\"email\":\"guest@elsewhere.example\",\"roles\":[\"editor\"]}",
        "PATCH /users/USER\n{\"standing\":\"active\",\"roles\":[\"editor\"],\"reset_mfa\":true,\"require_password_change\":false,\"force\":true}",
        "POST /users/USER\naction=set_roles&roles=editor",
        "POST /users/USER/revoke\nid=a",
        "GET /clients?q=a&limit=1",
        "POST /clients\n{\"id\":\"new\",\"name\":\"<fuzz>\",\"scopes\":[\"read\",\"openid\"],\"device_scopes\":[\"read\"],\"redirect_uris\":[\"https://é.example/a\"],\"confidential\":true,\"grants\":[\"device_code\"],\"refresh_grace\":5,\"far_approval\":\"deny\"}",
        "POST /clients/app\naction=save&name=A&scopes=read,write&redirect_uris=com.a.b:/b&more={\"jwks\":{\"keys\":[]},\"backchannel_logout_uri\":\"https://a.example\"}",
        "PATCH /clients/app\n{\"disabled\":false,\"name\":null,\"post_logout_redirect_uris\":[\"https://a.example\"]}",
        "POST /clients/app/secret\n{\"overlap\":\"60\"}",
        "GET /events?account=a%40example.com&client=site&type=signed-in&since=2026-12-24 01:00:00 01:00&until=1898070400",
        "GET /events?limit=1&since=2026-12-24&cursor=[1900000000000,\"a\"]",
        "DELETE /clients/app",
    ])
}

pub fn feed(data: &[u8]) -> bool {
    let (line, body) = halves(data);
    let line = text(line);
    let (method, route) = line.split_once(' ').unwrap_or_default();
    let method = ["POST", "PATCH", "DELETE"].into_iter().find(|it| *it == method).unwrap_or("GET");
    Stage::with(|stage| {
        let route = route.replace("USER", &stage.subject());
        let route = match route.split_once("cursor=") {
            Some((start, place)) => format!("{start}cursor={}", base64url(place.as_bytes())),
            None => route,
        };
        let message = Message { body: Some(body.into()), ..stage.as_admin(method, &route, &Value::Null) };
        let reply = stage.send(message.clone());
        stage.send(message.with("accept", "text/html"));
        // What was stored has to be shown too.
        if let Some(id) = reply.field("id").filter(|_| method != "GET" && route.starts_with("/clients")) {
            let id: String = form_urlencoded::byte_serialize(id.as_bytes()).collect();
            assert_eq!(stage.look_at(&format!("/clients/{id}")).status, 200, "client {id} is lost");
        }
        reply.status < 400
    })
}
