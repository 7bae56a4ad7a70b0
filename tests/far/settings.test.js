// What counts as near, what each client may use, and what becomes of its grants when that changes.
import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt } from "jose";
import * as openid from "openid-client";
import { authorization, DEVICE_GRANT } from "../harness/agent.js";
import { API, PROBED, startServer } from "../harness/server.js";
import { approved, clients, distance, outcome } from "./scene.js";

const server = await startServer({ ...clients(), TRUSTED_ORIGINS: ["https://trusted.example"] }, PROBED);
const person = await server.person();
const at = (address) => Object.assign(server.agent(address), { cookies: person.cookies });

test("near is one IPv4 address or one IPv6 /64", async () => {
  for (const [device, browser, expected] of [
    ["192.0.2.1", "192.0.2.1", "near"],
    ["::ffff:192.0.2.1", "192.0.2.1", "near"],
    ["2001:db8:0:1::1", "2001:DB8:0:1:ffff::2", "near"],
    ["192.0.2.1", "192.0.2.2", "far"],
    ["2001:db8:0:1::1", "2001:db8:0:2::1", "far"],
    ["192.0.2.1", "2001:db8:0:1::1", "far"],
    ["2a06:98c0:3600::103", "2a06:98c0:3600::103", "far"],
    ["nowhere", "nowhere", "far"],
  ])
    assert.equal(distance(await approved(at(device), at(browser))), expected, `${device} and ${browser}`);
});

test("a request that a stranger's page starts in the victim's own browser is far", async () => {
  await server.restart(clients({ redirect_uris: ["https://app.example/callback"] }));
  for (const [origin, expected] of [
    ["https://stranger.example", "far"],
    ["null", "far"],
    ["https://app.example", "near"],
    ["https://trusted.example", "near"],
    ["http://127.0.0.1:5173", "near"],
    ["capacitor://localhost", "near"],
    [undefined, "near"],
  ]) {
    const { json } = await person.post("/device/authorize", { client_id: "cli", can_confirm: "true" }, { origin });
    const reply = await person.approve(json);
    assert.equal(distance({ reply, digits: reply.json.confirmation_code }), expected, origin);
  }
});

test("a client's far_approval wins over the server's, which is allow by default", async () => {
  const taken = async (client_id) => {
    const { reply, poll } = await approved(server.agent(), person, { client_id });
    return `${reply.status} ${outcome(await poll())}`;
  };
  await server.restart();
  assert.deepEqual([await taken("open"), await taken("strict")], ["200 token", "403 authorization_pending"]);
  await server.restart({ DEVICE: { far_approval: " Deny" } });
  assert.deepEqual([await taken("open"), await taken("cli")], ["403 authorization_pending", "200 asks"]);
});

test("a request that was refused from afar can still be approved from near, or denied", async () => {
  const [device, other] = [await server.person(), server.agent()];
  const [first, second] = [await approved(device, person, { client_id: "strict" }), await other.start()];
  assert.equal((await person.get(`/device?user_code=${first.started.user_code}`)).status, 403);
  await device.approve(first.started);
  await person.deny(second);
  assert.deepEqual([outcome(await first.poll()), outcome(await other.poll(second))], ["token", "access_denied"]);
});

test("openid-client signs in when near, and a near sign-in costs no more under confirm", async () => {
  await server.restart();
  const config = await openid.discovery(new URL(server.issuer), "cli", {}, openid.None(), {
    execute: [openid.allowInsecureRequests],
  });
  assert.equal(config.serverMetadata().device_confirmation_supported, true);
  const started = await openid.initiateDeviceAuthorization(config, { scope: "read" });
  assert.equal((await person.approve(started)).error, "access_denied");
  await at("127.0.0.1").approve(started);
  assert.equal((await openid.pollDeviceAuthorizationGrant(config, started)).scope, "read");

  const hops = async (client_id) =>
    (await server.cost(async () => person.refresh(await person.tokens({ client_id }), { client_id }))).hops;
  await hops("open");
  assert.equal(await hops("cli"), await hops("open"));
});

test("grants closes each way that it does not list, and its tokens come back with it", async () => {
  await server.restart({ LIFETIMES: { refresh_grace: 0 } });
  const [byDevice, byCode] = [await person.tokens(), (await person.exchange(await person.code())).json];
  const [waiting, code] = [await approved(person, person), await person.code()];

  await server.restart({
    ...clients({ grants: ["authorization_code", "refresh_token"] }),
    LIFETIMES: { refresh_grace: 0 },
  });
  assert.equal((await person.post("/device/authorize", { client_id: "cli" })).error, "unauthorized_client");
  assert.equal((await waiting.poll()).error, "unauthorized_client");
  assert.deepEqual(
    [(await person.refresh(byDevice)).error, (await person.refresh(byCode)).status],
    ["invalid_grant", 200],
  );

  await server.restart(clients({ grants: ["device_code"] }));
  assert.match((await person.get(authorization().path)).location, /error=unauthorized_client/);
  assert.equal((await person.exchange(code)).error, "unauthorized_client");
  assert.equal((await person.refresh(byDevice)).error, "unauthorized_client");
  const starter = await person.tokens();
  const pairing = await person.post("/pair/start", {}, { authorization: `Bearer ${starter.access_token}` });
  const paired = await person.post("/pair/exchange", pairing.json);
  assert.deepEqual([starter.refresh_token, paired.status, paired.json.refresh_token], [undefined, 200, undefined]);

  await server.restart({ CLIENTS: [{ id: "api", secret_var: "API_SECRET", grants: [] }] });
  const own = await person.post("/oauth/token", { grant_type: "client_credentials", ...API });
  assert.equal(own.error, "unauthorized_client");

  await server.restart({ LIFETIMES: { refresh_grace: 0 } });
  assert.equal((await person.refresh(byDevice)).status, 200);
});

test("device_scopes caps a device, also one that is signed in already, and no browser", async () => {
  await server.restart();
  const earlier = await person.tokens({ scope: "read write" });
  await server.restart(clients({ device_scopes: ["profile", "read"] }));
  const refused = await person.post("/device/authorize", { client_id: "cli", scope: "read write" });
  assert.deepEqual([refused.error, /'write'.*device_scopes/.test(refused.text)], ["invalid_scope", true]);
  assert.equal((await person.tokens()).scope, "profile read");
  assert.equal((await person.tokens({ scope: "read offline_access" })).scope, "read");
  assert.equal(decodeJwt((await person.refresh(earlier)).json.access_token).scope, "read");
  assert.equal((await person.exchange(await person.code({ scope: "write" }))).json.scope, "write");
});

test("a far approval that was taken under allow gives no more tokens under confirm", async () => {
  await server.restart(clients({ far_approval: "allow" }));
  const [waiting, collected] = [await approved(server.agent(), person), await approved(server.agent(), person)];
  const [far, near] = [(await collected.poll()).json, await person.tokens()];
  await server.restart();
  const replies = [await waiting.poll(), await person.refresh(far), await person.refresh(near)];
  assert.deepEqual(replies.map(outcome), ["invalid_grant", "invalid_grant", "token"]);
});

test("self_registered = false keeps the device grant from clients that describe themselves", async () => {
  const REGISTRATION = { dynamic: true };
  await server.restart({ REGISTRATION });
  const described = { grant_types: [DEVICE_GRANT, "refresh_token"], token_endpoint_auth_method: "none" };
  const { client_id } = (await person.post("/oauth/register", JSON.stringify(described))).json;
  const earlier = await person.tokens({ client_id });
  await server.restart({ REGISTRATION, DEVICE: { self_registered: false } });
  assert.equal((await person.post("/device/authorize", { client_id })).error, "unauthorized_client");
  assert.equal((await person.refresh(earlier, { client_id })).error, "invalid_grant");
  assert.equal((await person.post("/device/authorize", { client_id: "cli" })).status, 200);
});

test("a wrong setting is named, with its fix", async () => {
  for (const [config, advice] of [
    [{ DEVICE: { far_approval: "ask" } }, /DEVICE.far_approval: .* one of allow, confirm, deny/],
    [{ DEVICE: { self_registered: "no" } }, /DEVICE.self_registered: must be true or false/],
    [clients({ grants: ["password"] }), /CLIENTS\[0\].grants\[0\]: .* one of device_code, authorization_code/],
    [clients({ device_scopes: ["admin"] }), /CLIENTS\[0\].device_scopes\[0\]: .* not among this client's scopes/],
  ]) {
    await server.restart(config);
    assert.match((await person.get("/.well-known/openid-configuration")).json.error_description, advice);
  }
});
