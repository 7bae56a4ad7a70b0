import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { createRemoteJWKSet, jwtVerify } from "jose";
import * as openid from "openid-client";
import { DEVICE_GRANT } from "../harness/agent.js";
import { filesUnder, sleep, tally, times } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";

const server = await startServer({ LIFETIMES: { poll_interval: 1 } });
const person = await server.person();

test("openid-client signs in and refreshes, and jose verifies the token", async () => {
  const config = await openid.discovery(new URL(server.issuer), "cli", {}, openid.None(), {
    algorithm: "oauth2",
    execute: [openid.allowInsecureRequests],
  });
  const started = await openid.initiateDeviceAuthorization(config, { scope: "profile read" });
  assert.match(started.user_code, /^[BCDFGHJKLMNPQRSTVWXZ]{4}-[BCDFGHJKLMNPQRSTVWXZ]{4}$/);
  const [tokens] = await Promise.all([
    openid.pollDeviceAuthorizationGrant(config, started),
    sleep(1500).then(() => person.approve(started)),
  ]);
  const keys = createRemoteJWKSet(new URL(config.serverMetadata().jwks_uri));
  const checks = {
    issuer: server.issuer,
    audience: server.issuer,
    typ: "at+jwt",
    algorithms: ["ES256"],
    requiredClaims: ["jti", "iat"],
  };
  const { payload } = await jwtVerify(tokens.access_token, keys, checks);
  assert.deepEqual(
    [payload.sub, payload.client_id, payload.scope, payload.email],
    [person.id, "cli", "profile read", person.email],
  );
  assert.notEqual((await openid.refreshTokenGrant(config, tokens.refresh_token)).refresh_token, tokens.refresh_token);
});

test("64 parallel polls of an approved code give one token", async () => {
  const started = await person.start();
  await person.approve(started);
  const replies = await times(64, () => person.poll(started));
  assert.deepEqual(tally(replies.map(({ error }) => error ?? "token")), { token: 1, expired_token: 63 });
});

test("approve racing deny gives one decision, which the device hears", async () => {
  for (let round = 0; round < 20; round += 1) {
    const started = await person.start();
    const replies = await times(8, (n) => ((n + round) % 2 ? person.approve(started) : person.deny(started)));
    const winners = replies.filter(({ status }) => status === 200);
    // The three clicks that agree with the first are repeats of it.
    assert.deepEqual(Object.values(tally(winners.map(({ json }) => json.status))), [4]);
    assert.equal((await person.poll(started)).error, winners[0].json.status === "denied" ? "access_denied" : undefined);
  }
});

test("nothing revives a used or a denied code", async () => {
  const [used, denied] = [await person.start(), await person.start()];
  await person.approve(used);
  await person.poll(used);
  await person.deny(denied);
  const other = await server.person();
  for (const reply of [person.approve(denied), person.deny(used), other.approve(used), other.deny(denied)])
    assert.equal((await reply).error, "invalid_grant");
  assert.equal((await person.approve(used)).json.status, "approved");
  assert.equal((await person.poll(used)).error, "expired_token");
  assert.equal((await person.poll(denied)).error, "access_denied");
});

test("another client's poll neither gets nor spends the approval", async () => {
  const started = await person.start();
  await person.approve(started);
  assert.equal((await person.poll(started, { client_id: "other" })).error, "invalid_grant");
  assert.equal((await person.poll(started)).status, 200);
});

test("an early poll is slowed once, with no growing penalty", async () => {
  const started = await person.start();
  assert.deepEqual(tally((await times(3, () => person.poll(started))).map(({ error }) => error)), {
    authorization_pending: 1,
    slow_down: 2,
  });
  await sleep(850);
  assert.equal((await person.poll(started)).error, "authorization_pending");
  await person.approve(started);
  assert.equal((await person.poll(started)).status, 200);
});

test("opening the link approves nothing, even for a client with no scopes", async () => {
  const started = await person.start({ client_id: "other" });
  const { text } = await person.page(started.verification_uri_complete);
  assert.ok(text.includes("Other") && !text.includes("<b>"));
  assert.equal((await person.get(`/device/approve?user_code=${started.user_code}`)).status, 405);
  assert.equal((await person.poll(started, { client_id: "other" })).error, "authorization_pending");
});

test("a decision needs a session and a same-origin POST", async () => {
  const { user_code, ...started } = await person.start();
  assert.equal((await server.agent().approve({ user_code })).status, 401);
  for (const origin of ["https://elsewhere.example", "null", undefined]) {
    assert.equal((await person.post("/device/approve", { user_code }, { origin })).status, 403);
  }
  assert.equal((await person.poll(started)).error, "authorization_pending");
});

test("the account that opened the confirmation holds the code until it switches", async () => {
  const [first, started] = [await server.person(), await person.start()];
  await first.get(started.verification_uri_complete);
  assert.equal((await person.approve(started)).error, "invalid_grant");
  await first.post("/device/switch", { user_code: started.user_code });
  assert.equal((await person.approve(started)).status, 200);
});

test("an approval may narrow the scope but not widen it", async () => {
  const started = await person.start({ scope: "profile read" });
  assert.equal((await person.approve(started, { scope: "write" })).error, "invalid_scope");
  await person.approve(started, { scope: "read" });
  assert.equal((await person.poll(started)).json.scope, "read");
});

test("JSON bodies, the second token route and a carelessly typed code all work", async () => {
  const asJson = (path, body) =>
    person.post(path, `\ufeff${JSON.stringify(body)}`, { "content-type": "Application/JSON; charset=utf-8" });
  const { user_code, device_code } = (await asJson("/device/authorize", { client_id: "cli" })).json;
  await asJson("/device/approve", { user_code: ` ${user_code.toLowerCase().replace("-", "")}\n` });
  assert.equal(
    (await asJson("/device/token", { client_id: "cli", grant_type: DEVICE_GRANT, device_code })).status,
    200,
  );
});

test("an approval survives a restart, and no secret is on disk or in the log", async () => {
  const [started, code] = [await person.start(), await person.code()];
  await person.approve(started);
  await server.restart();
  const { json } = await person.poll(started);
  await server.stop();
  const secrets = [
    started.device_code,
    started.user_code,
    started.user_code.replace("-", ""),
    code.code,
    json.access_token,
    json.refresh_token,
    ...person.cookies.values(),
    '"d":',
  ];
  const stored =
    filesUnder(server.data)
      .map((path) => readFileSync(path, "latin1"))
      .join() + server.logs.join();
  assert.ok(stored.includes(person.id));
  assert.deepEqual(
    secrets.filter((secret) => stored.includes(secret)),
    [],
  );
});

test("an expired code is refused to the device and on the page", async () => {
  await server.restart({ LIFETIMES: { device_code: 1 } });
  const started = await person.start();
  await sleep(1100);
  assert.equal((await person.poll(started)).error, "expired_token");
  assert.match((await person.page(started.verification_uri_complete)).text, /That code is not valid/);
});
