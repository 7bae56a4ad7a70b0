// Every admin route of the OpenAPI file, against every kind of caller.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { parse } from "yaml";
import { addTotp } from "../harness/accounts.js";
import { root } from "../harness/scratch.js";
import { API, MEDDLED } from "../harness/server.js";
import {
  ADMIN,
  asRobot,
  caller,
  OPERATED,
  ownToken,
  ROBOT,
  SCOPE,
  signedInTerminal,
  startOperated,
  terminal,
} from "./scene.js";

const { paths } = parse(readFileSync(join(root, "docs/openapi.yaml"), "utf8"));
const ROUTES = Object.entries(paths)
  .filter(([path]) => path.startsWith("/admin"))
  .flatMap(([path, methods]) =>
    Object.entries(methods)
      .filter(([method]) => method !== "parameters")
      .map(([method, { responses }]) => ({ method: method.toUpperCase(), route: path.slice(6), responses })),
  );

const FORMER = "former@example.com";
const settings = {
  RESOURCES: ["https://api.example"],
  TRUSTED_ORIGINS: ["https://app.example"],
  LIFETIMES: { sign_in_resend: 0, access_token: 3600 },
  SIGN_IN: { allow: ["*"], admins: [ADMIN, FORMER, "careful@example.com"], roles: ["admin"] },
};
const { server, admin, api, wait } = await startOperated(settings, MEDDLED);
const tokensOf = (person, scope = SCOPE) => person.tokens({ client_id: "ops", scope });
const bearing = ({ access_token }) => caller(server.agent(), access_token);

/** `expected` gives the status that refuses a route, or nothing if the caller is let in. */
async function tryAll(call, expected, headers) {
  for (const { method, route, responses } of ROUTES) {
    const isReading = method === "GET" && route !== "/export";
    const body = ["POST", "PATCH"].includes(method) ? {} : undefined;
    const reply = await call(method, route.replace("{id}", "nobody"), body, headers);
    const [what, refusal] = [`${method} ${route}: ${reply.status} ${reply.text}`, expected({ isReading, method })];
    assert.ok(reply.status in responses, what);
    assert.ok(refusal ? reply.status === refusal : ![401, 403].includes(reply.status), what);
    assert.equal(reply.headers.get("access-control-allow-origin"), null);
  }
}

test("the OpenAPI file has the admin routes", () => assert.equal(ROUTES.length, 18));

test("an admin's session, an admin's token and a client's own token are let in", async () => {
  const { session_token } = (await admin.post("/auth/refresh", { bearer: "true" })).json;
  const all = [api, bearing(await tokensOf(admin)), await asRobot(server), bearing({ access_token: session_token })];
  for (const call of all) await tryAll(call, () => undefined);
});

test("a stranger, a forged token, a member and a member's token are not", async () => {
  const member = await server.person();
  await tryAll(caller(server.agent()), () => 401);
  await tryAll(bearing({ access_token: "forged" }), () => 401);
  await tryAll(caller(member), () => 403);
  await tryAll(bearing(await tokensOf(member)), () => 403);
  // A stored role makes no admin, whatever it is called.
  assert.deepEqual((await api("PATCH", `/users/${member.id}`, { roles: ["admin"] })).json.roles, ["admin"]);
  await tryAll(caller(member), () => 403);
});

test("an admin's token without the scope is not, even beside an admin's cookie", async () => {
  const { access_token } = await tokensOf(admin, "profile account");
  await tryAll(caller(admin, access_token), () => 403);
  await tryAll(bearing((await ownToken(server.agent(), API)).json), () => 403);
});

test("a token that was revoked is not", async () => {
  const tokens = await tokensOf(admin);
  await admin.post("/oauth/revoke", { client_id: "ops", token: tokens.refresh_token });
  await tryAll(bearing(tokens), () => 401);
});

test("another site's page changes nothing and reads nothing, even a trusted one's", async () => {
  for (const origin of ["https://evil.example", "https://app.example", ""]) {
    await tryAll(api, ({ method }) => method !== "GET" && 403, { origin });
  }
});

test("the scope has to be asked for by name, and only CLIENTS can list it", async () => {
  assert.equal((await admin.tokens({ client_id: "ops" })).scope, "profile pair account");
  assert.equal((await ownToken(server.agent(), ROBOT)).json.scope, "read");
  assert.equal((await ownToken(server.agent(), API, SCOPE)).error, "invalid_scope");
  const body = JSON.stringify({ scope: SCOPE, grant_types: ["urn:ietf:params:oauth:grant-type:device_code"] });
  const { client_id, client_secret } = (await admin.post("/oauth/register", body)).json;
  const asked = await admin.post("/device/authorize", { client_id, client_secret, scope: SCOPE });
  assert.equal(asked.error, "invalid_scope");
  assert.match((await api("POST", "/clients", { id: "mine", scopes: [SCOPE] })).text, /only CLIENTS can list/);
  assert.ok(!(await admin.get("/.well-known/openid-configuration")).json.scopes_supported.includes(SCOPE));
});

test("its audience is the issuer, whatever RESOURCES says", async () => {
  const tokens = await admin.tokens({ client_id: "ops", scope: SCOPE, resource: server.issuer });
  const renewed = (await admin.refresh(tokens, { client_id: "ops", resource: server.issuer })).json;
  const own = (await ownToken(server.agent(), ROBOT, SCOPE)).json;
  for (const it of [tokens, renewed, own, await tokensOf(admin)])
    assert.equal(decodeJwt(it.access_token).aud, server.issuer);
  const start = (scope, resource) => admin.post("/device/authorize", { client_id: "ops", scope, resource });
  assert.equal((await start(SCOPE, "https://api.example")).error, "invalid_target");
  assert.equal((await start("profile", server.issuer)).error, "invalid_target");
});

test("a paired browser never gets it", async () => {
  const headers = { authorization: `Bearer ${(await tokensOf(admin, `pair profile ${SCOPE}`)).access_token}` };
  assert.equal((await server.agent().post("/pair/start", { scope: SCOPE }, headers)).error, "invalid_scope");
  const { pairing_id, code } = (await server.agent().post("/pair/start", {}, headers)).json;
  const paired = (await server.agent().post("/pair/exchange", { pairing_id, code })).json;
  assert.equal(paired.scope, "profile");
  await tryAll(bearing(paired), () => 403);
});

test("a far approval of it needs the digits, though far_approval is allow", async () => {
  const [device, params] = [server.agent(), { client_id: "ops", scope: SCOPE }];
  assert.equal((await admin.approve(await device.start(params))).status, 403);
  const started = await device.start({ ...params, can_confirm: "true" });
  const { confirmation_code } = (await admin.approve(started)).json;
  assert.equal((await device.poll(started, { client_id: "ops" })).json.confirmation_required, true);
  assert.equal((await device.poll(started, { client_id: "ops", confirmation_code })).json.scope, SCOPE);
});

test("a sign-in from before a second factor was added is not recent enough", async () => {
  const careful = await server.person("careful@example.com");
  const before = await tokensOf(careful);
  await addTotp(careful);
  await tryAll(bearing(before), ({ isReading }) => !isReading && 401);
});

test("an old sign-in can read, and neither change nor export, however often its token is renewed", async () => {
  const [tokens, robot] = [await tokensOf(admin), await asRobot(server)];
  await wait(601);
  const renewed = (await admin.refresh(tokens, { client_id: "ops" })).json;
  for (const call of [api, bearing(renewed), bearing(await tokensOf(admin))]) {
    await tryAll(call, ({ isReading }) => !isReading && 401);
  }
  const { headers } = await bearing(renewed)("GET", "/export");
  assert.match(headers.get("www-authenticate"), /insufficient_user_authentication", max_age="600"/);
  await tryAll(robot, () => undefined);
});

test("the command gets a recent sign-in the way that it advises, and a script calls as a client", async () => {
  await server.restart({ LIFETIMES: { sign_in_resend: 0, step_up: 60 } });
  const browser = await server.person(ADMIN);
  const run = await signedInTerminal(browser);
  await wait(61);
  const [, advice] = /Run "postern (.*)"/.exec((await run("export")).stderr);
  const login = run.postern(...advice.split(" "), "--device");
  const [user_code] = await login.prints(/[A-Z]{4}-[A-Z]{4}/);
  const approve = (person) => person.post("/device/approve", { user_code }, { "cf-connecting-ip": "" });
  assert.equal((await approve(browser)).status, 401);
  await approve(await server.person(ADMIN));
  assert.deepEqual([(await login.ended).status, (await run("export")).status], [0, 0]);
  const env = { POSTERN_ISSUER: server.issuer, POSTERN_CLIENT_ID: "robot", POSTERN_CLIENT_SECRET: ROBOT.client_secret };
  assert.match((await terminal(env)("admin", "export").ended).stdout, /"type":"end"/);
});

test("what the settings no longer list is refused at once", async () => {
  await server.restart();
  const former = await server.person(FORMER);
  const [tokens, robot] = [await tokensOf(former), await asRobot(server)];
  const CLIENTS = OPERATED.CLIENTS.map((it) => (it.id === "robot" ? { ...it, scopes: ["read"] } : it));
  await server.restart({ CLIENTS, SIGN_IN: { ...settings.SIGN_IN, admins: [ADMIN] } });
  for (const call of [caller(former), bearing(tokens), robot]) await tryAll(call, () => 403);
});
