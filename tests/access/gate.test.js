// What is taken away is gone at the next token, and comes back when the setting is undone.
import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { addTotp, byPassword, isSignedIn, member, PASSWORD, totp, UNHURRIED } from "../harness/accounts.js";
import { authorization, DEVICE_GRANT, REDIRECT } from "../harness/agent.js";
import { byGithub, github, hooked } from "../harness/neighbours.js";
import { eventually } from "../harness/scratch.js";
import { API, PROBED, SETTINGS, startServer } from "../harness/server.js";

const [A, B] = ["https://a.example", "https://b.example"];
const scopes = ["openid", "profile", "pair", "account"];
const DOCUMENT = "https://app.example/client.json";
const documents = {};
const server = await startServer(
  {
    ...UNHURRIED,
    LIFETIMES: { sign_in_resend: 0, refresh_grace: 0 },
    CLIENTS: [{ id: "cli", scopes, redirect_uris: [REDIRECT] }, SETTINGS.CLIENTS[3]],
    RESOURCES: [A, B],
    SIGN_IN: { admins: ["admin@example.com"] },
    PROVIDERS: [{ id: "github", client_id: "id" }],
    REGISTRATION: { dynamic: true, metadata_documents: true },
  },
  { ...PROBED, outside: (request) => github.answer(request) ?? documents[request.url]() },
);
const bearing = ({ access_token }) => ({ authorization: `Bearer ${access_token}` });
const introspect = async ({ access_token: token }) =>
  (await server.agent().post("/oauth/introspect", { ...API, token })).json;
const pairing = async (tokens) => (await server.agent().post("/pair/start", {}, bearing(tokens))).json;
const pair = ({ pairing_id, code }) => server.agent().post("/pair/exchange", { pairing_id, code });

/** All that a person can hold, and each way of using it. */
async function holdings(person, params) {
  const [tokens, started, code] = [await person.tokens(params), await person.start(params), await person.code(params)];
  await person.approve(started);
  const paired = await pairing(tokens);
  const works = async (asking) => (await asking).status === 200;
  return async () => ({
    introspection: (await introspect(tokens)).active,
    userinfo: await works(server.agent().get("/oauth/userinfo", bearing(tokens))),
    sessions: await works(server.agent().get("/auth/sessions", bearing(tokens))),
    pairing: await works(pair(paired)),
    device: await works(person.poll(started)),
    code: await works(person.exchange(code)),
    refresh: await works(person.refresh(tokens)),
  });
}
const each = (value) =>
  Object.fromEntries(
    ["introspection", "userinfo", "sessions", "pairing", "device", "code", "refresh"].map((way) => [way, value]),
  );

test("an admin who is taken off the list loses the role in every token", async () => {
  const admin = await server.person("admin@example.com");
  const [tokens, started] = [await admin.tokens(), await admin.start()];
  await admin.approve(started);
  const [paired, waiting] = [(await pair(await pairing(tokens))).json, await pairing(tokens)];
  assert.deepEqual(decodeJwt(paired.access_token).roles, ["admin"]);

  await server.restart({ SIGN_IN: {} });
  const later = [
    await admin.refresh(tokens),
    await admin.refresh(paired),
    await admin.poll(started),
    await pair(waiting),
  ];
  assert.deepEqual(
    later.map(({ json }) => decodeJwt(json.access_token).roles),
    Array(4).fill(undefined),
  );
  const userinfo = (await admin.get("/oauth/userinfo", bearing(tokens))).json;
  assert.deepEqual([(await introspect(tokens)).roles, userinfo.sub, userinfo.roles], [undefined, admin.id, undefined]);

  await server.restart();
  assert.deepEqual(decodeJwt((await admin.refresh(later[0].json)).json.access_token).roles, ["admin"]);
});

for (const [name, change, endsSession] of [
  ["the policy denies the account", () => hooked({ accountPolicy: () => ({ deny: true }) }), true],
  ["the policy requires MFA", () => hooked({ accountPolicy: () => ({ requireMfa: true }) }), true],
  ["MFA becomes required", () => ({ MFA: { required: true } }), true],
  ["the host says that the account is gone", () => hooked({ checkAccount: () => ({ active: false }) }), false],
  ["the resource leaves RESOURCES", () => ({ RESOURCES: [A] }), false],
]) {
  test(`when ${name} nothing works, and undoing that brings all of it back`, async () => {
    await server.restart();
    const person = await server.person();
    const use = await holdings(person, { resource: B });
    await server.restart(await change());
    assert.deepEqual([await use(), await isSignedIn(person)], [each(false), !endsSession]);
    assert.equal((await person.post("/auth/refresh")).status, endsSession ? 401 : 200);
    await server.restart();
    assert.deepEqual([await use(), await isSignedIn(person)], [each(true), true]);
  });
}

test("once MFA is required, enrolling lets in what has passed it and not what came before", async () => {
  const before = await member(server);
  const tokens = await before.tokens();
  await server.restart({ MFA: { required: true } });
  const after = await byPassword(server, before.email);
  await addTotp(after);
  assert.equal((await after.refresh(await after.tokens())).status, 200);
  assert.deepEqual([await isSignedIn(before), (await before.refresh(tokens)).error], [false, "invalid_grant"]);
});

test("a trusted device counts as MFA", async () => {
  await server.restart({ MFA: { required: false } });
  const person = await member(server);
  const { secret } = await addTotp(person);
  await server.restart({ MFA: { required: true } });
  const browser = await byPassword(server, person.email);
  await browser.post("/auth/mfa", { code: totp(secret, 1), trust_device: "on" });
  await browser.post("/auth/logout");
  await byPassword(server, person.email, PASSWORD, browser);
  assert.equal((await browser.refresh(await browser.tokens())).status, 200);
});

test("while a hook is down the answer is 503, and nothing is spent", async () => {
  await server.restart();
  const person = await server.person();
  const [use, tokens] = [await holdings(person), await person.tokens()];
  await server.restart(await hooked({ accountPolicy: () => assert.fail("down") }));
  assert.deepEqual(
    [(await person.refresh(tokens)).status, await use()],
    [503, { ...each(false), introspection: undefined }],
  );
  await server.restart();
  assert.deepEqual([(await person.refresh(tokens)).status, await use()], [200, each(true)]);
});

test("with no hooks a refresh is one hop, whether it is admitted or refused", async () => {
  const person = await server.person();
  const tokens = await person.tokens();
  await server.restart({ MFA: { required: true } });
  await person.get("/.well-known/jwks.json");
  assert.deepEqual(await server.cost(() => person.refresh(tokens)), { requests: 1, hops: 1, rows: 0 });
  await server.restart();
  await person.get("/.well-known/jwks.json");
  assert.deepEqual(await server.cost(() => person.refresh(tokens)), { requests: 1, hops: 1, rows: 1 });
});

test("unlinking a provider ends the other sessions, the grants and the approvals that came through it", async () => {
  const user = github.user();
  const [owner, other] = [await byGithub(server, user), await byGithub(server, user)];
  await owner.post("/auth/change-password", { new_password: PASSWORD });
  await byGithub(server, user, other);
  const byMail = await server.person(user.email);
  const [through, apart] = [await holdings(other), await holdings(byMail)];

  assert.equal((await owner.post("/auth/oauth/github/unlink")).status, 200);
  assert.deepEqual([await isSignedIn(other), await isSignedIn(byMail), await isSignedIn(owner)], [false, true, true]);
  assert.deepEqual([await through(), await apart()], [each(false), each(true)]);
  assert.equal((await owner.refresh(await owner.tokens())).status, 200);
});

test("an approval that a slow client document holds up does not survive a recovery", async () => {
  const [person, rescuer] = [await server.person(), server.agent()];
  const document = () =>
    Response.json({ client_id: DOCUMENT, grant_types: [DEVICE_GRANT] }, { headers: { "cache-control": "no-store" } });
  documents[DOCUMENT] = document;
  const started = await person.start({ client_id: DOCUMENT });
  await rescuer.post("/auth/recovery", { email: person.email });
  await rescuer.post("/auth/login/code", { code: (await server.mailTo(person.email, "recovery")).code });

  let release;
  documents[DOCUMENT] = () => new Promise((resolve) => (release = resolve)).then(document);
  const approving = person.approve(started);
  await eventually(() => release);
  documents[DOCUMENT] = document;
  await rescuer.post("/auth/change-password", { new_password: PASSWORD });
  release();
  assert.equal((await approving).status, 200);
  assert.equal((await person.poll(started, { client_id: DOCUMENT })).error, "invalid_grant");
});

test("a client's token with the scope account lists and ends sessions, and nothing more", async () => {
  const person = await member(server);
  const [app, headers] = [server.agent(), bearing(await person.tokens())];
  const refused = [
    await app.post("/auth/change-password", { password: PASSWORD, new_password: "taken over at last" }, headers),
    await app.post("/auth/mfa", { action: "add", method: "totp" }, headers),
    await app.post("/auth/oauth/github/link", {}, headers),
    await app.post("/auth/oauth/github/unlink", {}, headers),
    ...(await Promise.all(["/account", "/auth/mfa", "/auth/oauth"].map((path) => app.get(path, headers)))),
  ];
  assert.deepEqual(
    refused.map(({ status }) => status),
    Array(7).fill(403),
  );
  const { id } = (await app.get("/auth/sessions", headers)).json.sessions.find(({ kind }) => kind === "browser");
  await app.send("DELETE", `/auth/sessions/${id}`, undefined, headers);
  assert.equal(await isSignedIn(person), false);
});

test("a self-registered client that does not list the refresh grant has none", async () => {
  const person = await server.person();
  const metadata = { grant_types: [DEVICE_GRANT], token_endpoint_auth_method: "none" };
  const { client_id } = (await person.post("/oauth/register", JSON.stringify(metadata))).json;
  assert.equal((await person.tokens({ client_id })).refresh_token, undefined);
  assert.equal((await person.refresh({ refresh_token: "any" }, { client_id })).error, "unauthorized_client");

  let grant_types = [DEVICE_GRANT, "refresh_token"];
  documents[DOCUMENT] = () =>
    Response.json({ client_id: DOCUMENT, grant_types }, { headers: { "cache-control": "no-store" } });
  const tokens = await person.tokens({ client_id: DOCUMENT });
  grant_types = [DEVICE_GRANT];
  assert.equal((await person.refresh(tokens, { client_id: DOCUMENT })).error, "unauthorized_client");
  assert.equal((await introspect(tokens)).active, true);
});

test("a refresh token is inactive while its client may not refresh", async () => {
  const { refresh_token } = await (await server.person()).tokens(API);
  assert.equal((await introspect({ access_token: refresh_token })).active, true);
  await server.restart({ CLIENTS: [{ ...SETTINGS.CLIENTS[3], grants: [DEVICE_GRANT] }] });
  const { active } = await introspect({ access_token: refresh_token });
  await server.restart();
  assert.equal(active, false);
});

test("the tokens of a client that is taken out of CLIENTS are no longer active", async () => {
  const tokens = await (await server.person()).tokens();
  await server.restart({ CLIENTS: [SETTINGS.CLIENTS[3]] });
  assert.deepEqual(await introspect(tokens), { active: false });
  await server.restart();
});

test("a host's user is asked after at each refresh, and has the claims of today", async () => {
  let [answer, asked] = [{ active: true }, undefined];
  const checkAccount = (argument) => {
    asked = argument;
    return answer;
  };
  const resolveUserSession = () => ({ accountId: 7, claims: { roles: ["owner"] } });
  await server.restart(await hooked({ resolveUserSession, checkAccount }));
  const agent = server.agent();
  const first = await agent.tokens({ scope: "profile" });
  answer = { active: true, claims: { roles: ["guest"] } };
  const second = (await agent.refresh(first)).json;
  assert.deepEqual(
    [decodeJwt(first.access_token).roles, decodeJwt(second.access_token).roles, asked],
    [["owner"], ["guest"], { accountId: "7", clientId: "cli", scopes: ["profile"] }],
  );
  const outcomes = [];
  for (answer of [{ active: false }, { active: "yes" }, null, { active: true }])
    outcomes.push((await agent.refresh(second)).status);
  assert.deepEqual(outcomes, [400, 503, 503, 200]);
});

test("a host's user cannot have the id of a client or of a built-in account", async () => {
  await server.restart();
  const builtIn = await server.person();
  const ownTokens = await builtIn.tokens();
  let accountId = "client:api";
  await server.restart(await hooked({ resolveUserSession: () => ({ accountId }) }));
  const agent = server.agent();
  assert.match((await agent.approve(await agent.start())).text, /may not start with/);
  const { request_id } = (await agent.get(authorization().path)).json;
  assert.equal((await agent.post("/oauth/consent", { request_id, decision: "approve" })).status, 503);

  accountId = builtIn.id;
  await assert.rejects(agent.tokens(), /built-in account/);
  assert.equal((await agent.refresh(ownTokens)).error, "invalid_grant");

  accountId = `usr_${"a".repeat(22)}`;
  const hostTokens = (await agent.refresh(await agent.tokens())).json;
  await server.restart();
  assert.deepEqual(
    [(await agent.refresh(hostTokens)).error, (await agent.refresh(ownTokens)).status],
    ["invalid_grant", 200],
  );
});
