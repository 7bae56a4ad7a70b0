// How people and APIs can tell: the device's name, the mail of a far approval, and `flow`.
import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { createGuard } from "../../dist/guard/index.js";
import { tokenOf } from "../harness/accounts.js";
import { DEVICE_GRANT } from "../harness/agent.js";
import { hooked } from "../harness/neighbours.js";
import { eventually } from "../harness/scratch.js";
import { API, PROBED, startServer } from "../harness/server.js";
import { approved, clients, outcome } from "./scene.js";

const server = await startServer({ ...clients(), REGISTRATION: { dynamic: true } }, PROBED);
const apps = async (person) => (await person.get("/auth/sessions")).json.sessions.filter(({ kind }) => kind === "app");
const farMails = ({ email }) => server.mails.filter(({ to, kind }) => to === email && kind === "far_approval");

test("a device's name is cut short, and loses what could move or reorder text", async () => {
  const person = await server.person();
  for (const [device_name, shown] of [
    ["  build box\n", "build box"],
    ["a\u202e\u061c\u2066b\x1b[2J\r\nc\0", "ab[2J c"],
    ["é".repeat(500), "é".repeat(64)],
    ["\u200f \u200e", null],
  ]) {
    const { user_code } = await person.start({ device_name });
    assert.equal((await person.get(`/device?user_code=${user_code}`)).json.device_name, shown);
  }
});

test("the account lists each device with its name, scopes and times, and marks an unverified app", async () => {
  const person = await server.person();
  const described = { client_name: "Mine", grant_types: [DEVICE_GRANT], token_endpoint_auth_method: "none" };
  const { client_id } = (await person.post("/oauth/register", JSON.stringify(described))).json;
  await person.refresh(await person.tokens({ device_name: "laptop", scope: "read write" }));
  await person.tokens({ client_id, scope: "read" });
  const listed = (await apps(person)).sort((a, b) => a.name.localeCompare(b.name));
  assert.deepEqual(
    listed.map((it) => [it.name, it.device_name, it.scopes, it.unverified]),
    [
      ["Acme CLI", "laptop", ["read", "write"], false],
      ["Mine", null, ["read"], true],
    ],
  );
  assert.match((await person.page("/account")).text, /Mine<\/bdi>\s*<small><strong>Unverified/);
});

test("a far approval is mailed once under allow and confirm, and a near or refused one is not", async () => {
  const [person, device] = [await server.person(), server.agent()];
  await person.tokens();
  await approved(device, person, { client_id: "strict" });
  for (const client_id of ["open", "cli"]) {
    await person.approve((await approved(device, person, { client_id, device_name: "<i>box</i>" })).started);
  }
  assert.equal(farMails(person).length, 2);
  for (const { text, url } of farMails(person)) {
    for (const fact of [url, "Acme CLI", "“<i>box</i>”", device.address]) assert.ok(text.includes(fact), text);
  }
  const events = () =>
    server.events().filter(({ type, accountId }) => type === "far_approval" && accountId === person.id);
  await eventually(() => events().length === 2);
});

test("the mail's button ends that grant and no other, with no session, and its link alone ends nothing", async () => {
  const [person, reader] = [await server.person(), server.agent()];
  const [kept, far] = [await person.tokens(), await approved(server.agent(), person)];
  const [mail, first] = [await server.mailTo(person.email, "far_approval"), (await far.poll(far.digits)).json];
  assert.equal((await reader.page(mail.url)).status, 200);
  assert.equal((await reader.post("/device/end", tokenOf(mail), { origin: "https://other.example" })).status, 403);
  assert.equal((await reader.post("/device/end", { token: tokenOf(mail).token.slice(0, -2) })).error, "invalid_grant");
  const second = await person.refresh(first);
  assert.equal(second.status, 200);
  for (const _ of [1, 2]) assert.deepEqual((await reader.post("/device/end", tokenOf(mail))).json, { ended: true });
  assert.deepEqual([await person.refresh(second.json), await person.refresh(kept)].map(outcome), [
    "invalid_grant",
    "token",
  ]);
});

test("pressed before the device has collected its token, the button leaves it none", async () => {
  const person = await server.person();
  for (const client_id of ["open", "cli"]) {
    const { digits, poll } = await approved(server.agent(), person, { client_id });
    await person.post("/device/end", tokenOf(await server.mailTo(person.email, "far_approval")));
    assert.equal(outcome(await poll(digits)), "expired_token");
  }
});

test("the mail goes out even if the reply to the approval is lost", async () => {
  const person = await server.person();
  await server.probe("fault?call=decide&after=1");
  const { reply, started } = await approved(server.agent(), person);
  await server.probe("fault");
  assert.deepEqual([reply.status, farMails(person).length], [503, 0]);
  assert.match((await person.approve(started)).json.confirmation_code, /^\d{6}$/);
  await server.mailTo(person.email, "far_approval");
});

test("where the host issues the token, the mail has no button that could not end it", async () => {
  const hosted = await startServer(
    await hooked({ issueAccessToken: () => ({ token: "key" }), checkAccount: () => ({ active: true }) }),
  );
  const person = await hosted.person();
  await approved(hosted.agent(), person);
  const { url, text } = await hosted.mailTo(person.email, "far_approval");
  assert.deepEqual([url, text.includes("tell Postern at once")], [undefined, true]);
});

test("flow is in each token and its introspection, outlives a refresh, and is what the guard's flows go by", async () => {
  const person = await server.person();
  const pair = async ({ access_token }) => {
    const { json } = await person.post("/pair/start", {}, { authorization: `Bearer ${access_token}` });
    return (await person.post("/pair/exchange", json)).json;
  };
  const [device, code] = [await person.tokens(), (await person.exchange(await person.code())).json];
  const own = (await person.post("/oauth/token", { grant_type: "client_credentials", ...API })).json;
  const guard = createGuard({ issuer: server.issuer, audience: server.issuer, flows: ["code", "pair"] });
  for (const [first, flow, status] of [
    [device, "device", 403],
    [await pair(device), "device", 403],
    [code, "code", undefined],
    [await pair(code), "pair", undefined],
    [own, "client", 403],
  ]) {
    const { access_token: token } = first.refresh_token ? (await person.refresh(first)).json : first;
    const { json } = await person.post("/oauth/introspect", { token, ...API });
    assert.deepEqual([decodeJwt(first.access_token).flow, decodeJwt(token).flow, json.flow], [flow, flow, flow]);
    const request = new Request(server.issuer, { headers: { authorization: `Bearer ${token}` } });
    assert.equal((await guard.check(request)).status, status, flow);
    assert.equal((await guard.check(request, { flows: [flow] })).ok, true);
  }
  const confidential = await person.tokens(API);
  assert.equal(
    (await person.post("/oauth/introspect", { token: confidential.refresh_token, ...API })).json.flow,
    "device",
  );
});

test("a grant from before there was flow has none, nor has what it pairs, and flows refuses both", async () => {
  const person = await server.person();
  const first = await person.tokens();
  const statement = "UPDATE postern_grants SET body = json_remove(body, '$.terms.basis')";
  await server.probe(`sql?${new URLSearchParams({ class: "ACCOUNT", name: person.id, statement })}`);
  const older = (await person.refresh(first)).json.access_token;
  const { json } = await person.post("/pair/start", {}, { authorization: `Bearer ${older}` });
  const guard = createGuard({ issuer: server.issuer, audience: server.issuer });
  for (const token of [older, (await person.post("/pair/exchange", json)).json.access_token]) {
    const request = new Request(server.issuer, { headers: { authorization: `Bearer ${token}` } });
    const refused = await guard.check(request, { flows: ["device", "code", "pair"] });
    assert.deepEqual([decodeJwt(token).flow, (await guard.check(request)).ok, refused.status], [undefined, true, 403]);
  }
});
