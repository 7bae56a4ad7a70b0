//! Feeds bytes to each parser that we wrote, through the real server or client. It panics if they do, or answer 500.

// Each of these says whether its input was accepted, so that a test can see its samples get past the front door.
pub mod admin;
pub mod commands;
pub mod imports;
pub mod sign_ins;
pub mod workloads;

mod stage;

use std::cell::RefCell;

use futures_executor::LocalPool;
use postern_accounts::webauthn::{AuthenticatorData, raw_signature};
use postern_client::{Client, Error, HttpReply, HttpRequest, Notice, Platform};
use postern_wire::base64url;
use serde_json::{Value, json};

use crate::{
    deployment::{ISSUER, REDIRECT, deploy, settings},
    neighbours::Neighbours,
    network::{Message, Network},
    world::World,
};

pub struct Parser {
    pub name: &'static str,
    pub feed: fn(&[u8]),
    /// Where the fuzzer starts, and what it has found. The tests feed each.
    pub samples: fn() -> Vec<String>,
}

/// An input of several parts has a line for each.
pub const PARSERS: [Parser; 13] = [
    Parser {
        name: "passkeys",
        feed: passkey,
        samples: || {
            owned(&[
                "\u{a3}cfmtdnonegattStmt\u{a0}hauthDataX\u{62}the hash of a relying party's idE\0\0\0\0sixteen of model\0\u{1}i\u{a4}\u{1}\u{1}\u{3}' \u{6}!X a public key of thirty-two bytes",
                "the hash of a relying party's id\u{c5}\0\0\0\u{1}sixteen of model\0\u{1}i\u{a5}\u{1}\u{2}\u{3}& \u{1}!X a number of thirty-two bytes, x.\"X a number of thirty-two bytes, y.\u{a1}aa\u{81}\u{81}\u{f5}",
                "0\u{7}\u{2}\u{1}\u{5}\u{2}\u{2}\0\u{80}",
            ])
        },
    },
    Parser {
        name: "requests",
        feed: request,
        samples: || {
            owned(&[
                "/device/authorize\nclient_id=cli&scope=read%20write&max_age=1&prompt=login",
                "/oauth/token\n{\"client_id\":\"cli\",\"grant_type\":\"refresh_token\",\"refresh_token\":\"pst_rt_\"}",
                "/auth/login/email\nemail=a%40example.com&next=/device",
                "/oauth/register\n{\"redirect_uris\":[\"a://b\"],\"scope\":\"read\",\"jwks\":{\"keys\":[]}}",
                "/device/approve\nuser_code=BCDF-GHJK&scope=",
            ])
        },
    },
    Parser {
        name: "tokens",
        feed: token,
        samples: || {
            owned(&[
                "pst_dc_AQAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA",
                "pst_se_AQ; __Host-postern_flow=pst_fl_AQ",
                "Y2xpOnM=",
            ])
        },
    },
    Parser {
        name: "jwts",
        feed: jwt,
        samples: || {
            owned(&[
                "{\"alg\":\"ES256\",\"typ\":\"dpop+jwt\",\"jwk\":{\"kty\":\"EC\",\"crv\":\"P-256\"}}\n{\"htm\":\"POST\",\"htu\":\"https://auth.example/oauth/token\",\"iat\":1800000000,\"jti\":\"1\",\"nonce\":\"\"}",
                "{\"alg\":\"RS256\"}\n{\"iss\":\"cli\",\"sub\":\"cli\",\"aud\":[\"https://auth.example\"],\"exp\":1e300,\"nbf\":-1}",
            ])
        },
    },
    Parser {
        name: "redirects",
        feed: redirect,
        samples: || {
            owned(&[
                "http://127.0.0.1:8080/callback",
                "com.example.app:/done?a=b",
                "https://app.example/é#",
                "https:A%ee/",
            ])
        },
    },
    Parser {
        name: "replies",
        feed: reply,
        samples: || {
            owned(&[
                "2{\"device_code\":\"d\",\"user_code\":\"u\",\"verification_uri\":\"https://a.example\",\"interval\":\"1\",\"expires_in\":9,\"max_wait\":1}\n4error=slow_down&interval=6\n2{\"access_token\":\"a.e30.c\",\"scope\":[\"a\"],\"expires_in\":1e30}",
                "4{\"error\":{\"code\":\"x\"},\"message\":\"d\"}\nBearer error=\"insufficient_scope\", scope=\"a b\"",
            ])
        },
    },
    Parser {
        name: "token_file",
        feed: token_file,
        samples: || {
            owned(&[
                "{\"version\":1,\"endpoint\":\"https://auth.example\",\"client_id\":\"cli\",\"issued_at\":1,\"learnt\":{\"url\":\"https://a.example\",\"issuer\":\"https://auth.example\"},\"token\":{\"access_token\":\"a\",\"expires_in\":1,\"expires_at\":1790000600000,\"refresh_token\":\"r\"}}",
            ])
        },
    },
    Parser {
        name: "settings",
        feed: setting,
        samples: || {
            owned(&[
                "{\"BRAND\":{\"primary_color\":\"#fc0\",\"logo_url\":\"https://a.example\"},\"LIFETIMES\":\"{\\\"max_wait\\\":\\\"1\\\"}\",\"RESOURCES\":[\"a:b\"]}",
                "{\"CLIENTS\":[{\"id\":\"a\",\"redirect_uris\":[\"a://b\"],\"jwks\":{\"keys\":[]}}],\"PROVIDERS\":[{\"id\":\"github\",\"client_id\":\"a\"}],\"SIGN_IN\":{\"allow\":[\"@a.b\"]}}",
            ])
        },
    },
    Parser { name: "admin", feed: |data| _ = admin::feed(data), samples: admin::samples },
    Parser { name: "imports", feed: |data| _ = imports::feed(data), samples: imports::samples },
    Parser { name: "workloads", feed: |data| _ = workloads::feed(data), samples: workloads::samples },
    Parser { name: "sign_ins", feed: |data| _ = sign_ins::feed(data), samples: sign_ins::samples },
    Parser { name: "commands", feed: |data| _ = commands::feed(data), samples: commands::samples },
];

fn owned(samples: &[&str]) -> Vec<String> {
    samples.iter().map(|it| (*it).into()).collect()
}

fn halves(data: &[u8]) -> (&[u8], &[u8]) {
    data.iter().position(|byte| *byte == b'\n').map_or((data, &[]), |at| (&data[..at], &data[at + 1..]))
}

fn text(data: &[u8]) -> String {
    String::from_utf8_lossy(data).into()
}

fn form(pairs: &[(&str, &str)]) -> Vec<u8> {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish().into()
}

/// Sends it to a server that is new after every thousand requests, so that its storage stays small.
fn serve(path: &str, body: Option<Vec<u8>>, headers: &[(&str, &str)]) -> Value {
    thread_local!(static RUNNING: RefCell<(u32, Option<(Network, LocalPool)>)> = const { RefCell::new((0, None)) });
    RUNNING.with_borrow_mut(|(count, running)| {
        *count += 1;
        running.take_if(|_| *count % 1000 == 0);
        let (network, pool) = running.get_or_insert_with(|| {
            let (world, pool) = World::new(0, 0);
            (Network::new(&world, settings(), Neighbours::new(&world, true), None), pool)
        });
        let headers = headers.iter().map(|(name, value)| ((*name).into(), (*value).into())).collect();
        let message = Message {
            url: format!("{ISSUER}{path}"),
            headers,
            body,
            address: std::net::Ipv4Addr::from(*count).to_string(),
            ..Message::default()
        };
        let reply = network.world.run(pool, network.clone().unwatched(message)).unwrap();
        assert!(reply.status < 500, "{} for {path}", reply.status);
        assert!(reply.headers.iter().all(|(_, value)| !value.contains(['\r', '\n', '\0'])));
        reply.json
    })
}

/// A sample is text, so each of its characters is also tried as one byte.
fn passkey(data: &[u8]) {
    let key = serde_json::Map::from_iter([("kty".into(), "EC".into())]);
    for bytes in [data.to_vec(), text(data).chars().map(|c| c as u8).collect()] {
        assert!(raw_signature(&key, &bytes).is_none_or(|raw| raw.len() == 64));
        let inner = AuthenticatorData::in_attestation(&bytes).unwrap_or(bytes);
        assert!(AuthenticatorData::read(&inner).err().is_none_or(|failure| failure.status() == 400));
    }
}

fn request(data: &[u8]) {
    let (path, body) = halves(data);
    // A password would cost an Argon2 hash a run.
    if !text(path).contains("password") {
        serve(
            &text(path),
            Some(body.to_vec()).filter(|body| !body.is_empty()),
            &[("origin", ISSUER), ("accept-language", &text(body))],
        );
    }
}

fn token(data: &[u8]) {
    let token = text(data);
    for (grant, name) in [
        (postern_wire::DEVICE_GRANT, "device_code"),
        ("authorization_code", "code"),
        ("refresh_token", "refresh_token"),
    ] {
        let body = form(&[("client_id", "cli"), ("grant_type", grant), (name, &token), ("code_verifier", &token)]);
        serve("/oauth/token", Some(body), &[("prefer", &token)]);
    }
    serve("/oauth/revoke", Some(form(&[("token", &token)])), &[("authorization", &format!("Basic {token}"))]);
    serve("/auth/mfa", None, &[("cookie", &format!("__Host-postern_session={token}"))]);
}

fn jwt(data: &[u8]) {
    let (header, claims) = halves(data);
    let jwt = format!("{}.{}.AA", base64url(header), base64url(claims));
    serve("/oauth/token", Some(form(&[("client_id", "cli"), ("grant_type", "refresh_token")])), &[("dpop", &jwt)]);
    let kind = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";
    serve("/device/authorize", Some(form(&[("client_assertion", &jwt), ("client_assertion_type", kind)])), &[]);
    serve("/oauth/userinfo", None, &[("authorization", &format!("Bearer {jwt}"))]);
}

fn redirect(data: &[u8]) {
    let uri = text(data);
    let registered =
        serve("/oauth/register", Some(json!({ "redirect_uris": [uri, REDIRECT] }).to_string().into()), &[]);
    let pairs =
        [("client_id", registered["client_id"].as_str().unwrap_or("cli")), ("redirect_uri", &uri), ("state", &uri)];
    serve(&format!("/oauth/authorize?{}", text(&form(&pairs))), None, &[]);
    serve(&format!("/auth/login?{}", text(&form(&[("next", &uri)]))), None, &[]);
}

fn setting(data: &[u8]) {
    let (mut all, (world, _pool)) = (settings(), World::new(0, 0));
    all.as_object_mut().unwrap().extend(serde_json::from_slice::<serde_json::Map<_, _>>(data).unwrap_or_default());
    drop(deploy(all, &world, &crate::objects::Objects::new(&world, None), &Neighbours::new(&world, true)));
}

/// A provider that answers with the lines of a script. The first character of each is its status's first digit.
struct Scripted(RefCell<Vec<String>>, Value);

impl Platform for &Scripted {
    fn now(&self) -> u64 {
        1_800_000_000_000
    }

    async fn random(&self) -> Result<[u8; 32], Error> {
        Ok([0; 32])
    }

    async fn sign(&self, _: &Value, _: &str) -> Result<Vec<u8>, Error> {
        Ok(Vec::new())
    }

    async fn send(&self, _: &HttpRequest<'_>) -> Result<HttpReply, Error> {
        let line = self.0.borrow_mut().pop().ok_or_else(|| Error::new("aborted", "The script is over."))?;
        let mut rest = line.chars();
        let status = rest.next().and_then(|digit| digit.to_digit(10)).unwrap_or(2) as u16 * 100;
        let headers = json!({ "retry-after": rest.as_str(), "www-authenticate": rest.as_str() });
        Ok(HttpReply { status, headers, body: Some(rest.collect()) })
    }

    async fn sleep(&self, _: u64) -> Result<(), Error> {
        Ok(())
    }

    async fn load(&self) -> Result<Value, Error> {
        Ok(self.1.clone())
    }

    async fn save(&self, _: Value) -> Result<(), Error> {
        Ok(())
    }

    async fn clear(&self) -> Result<(), Error> {
        Ok(())
    }

    async fn lock(&self) -> Result<(), Error> {
        Ok(())
    }

    async fn unlock(&self) -> Result<(), Error> {
        Ok(())
    }

    async fn notify(&self, _: Notice<'_>) -> Result<(), Error> {
        Ok(())
    }
}

fn with_client(script: &str, stored: &Value, options: &Value, act: impl AsyncFnOnce(Client<&Scripted>)) {
    let provider = Scripted(RefCell::new(script.lines().rev().map(Into::into).collect()), stored.clone());
    futures_executor::block_on(async {
        if let Ok(client) = Client::open(&provider, options, None).await {
            act(client).await;
        }
    });
}

fn reply(data: &[u8]) {
    let (script, named) = (text(data), json!({ "clientId": "cli", "deviceEndpoint": ISSUER, "tokenEndpoint": ISSUER }));
    with_client(&script, &Value::Null, &named, async |client| drop(client.sign_in_by_device().await));
    with_client(&script, &Value::Null, &named, async |client| {
        drop(client.finish_by_browser(&json!({ "state": "s" }), &script).await)
    });
    with_client(&script, &Value::Null, &json!({ "resource": ISSUER }), async |client| drop(client.locate(None).await));
}

fn token_file(data: &[u8]) {
    let stored = serde_json::from_slice(data).unwrap_or_default();
    for options in
        [json!({ "clientId": "cli", "issuer": ISSUER, "dpop": true }), json!({ "resource": "https://a.example" })]
    {
        with_client("", &stored, &options, async |client| {
            drop((client.stored(None).await, client.status().await, client.sign_out().await))
        });
    }
}
