// The behaviours in the OpenID Foundation's RP-Initiated and Back-Channel Logout plans, and what they leave out.
import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt, generateKeyPair, SignJWT } from "jose";
import { isSignedIn, PASSWORD } from "../harness/accounts.js";
import { eventually } from "../harness/scratch.js";
import { ADMIN, newAddress, signInWith, throughProvider } from "../owner/scene.js";
import { BACK, BYE, backChannel, hiddenFields, site, startProvider } from "./scene.js";

const channel = await backChannel();
const server = await startProvider(
  [
    site("site", { post_logout_redirect_uris: [BYE], backchannel_logout_uri: channel.url }),
    site("second", { backchannel_logout_uri: channel.url }),
  ],
  signInWith({ self_service: true }),
);
const logout = (agent, params) => agent.page(`/oauth/logout?${new URLSearchParams(params)}`);
const confirm = (agent, page, headers) =>
  agent.post("/oauth/logout", hiddenFields(page), { accept: "text/html", ...headers });
const noticesOf = (sid) => channel.tokens.filter((it) => decodeJwt(it).sid === sid);

async function signedIn(person) {
  const agent = person ?? (await server.person());
  const tokens = await server.signIn(agent);
  return Object.assign(agent, { held: tokens, hint: tokens.id_token, sid: decodeJwt(tokens.id_token).sid });
}

test("the metadata names both", async () => {
  const { json } = await server.agent().get("/.well-known/openid-configuration");
  assert.deepEqual(
    [json.end_session_endpoint, json.backchannel_logout_supported, json.backchannel_logout_session_supported],
    [`${server.issuer}/oauth/logout`, true, true],
  );
});

test("an ID token of this session signs out at once, leads back with the state, and can be sent again", async () => {
  const person = await signedIn();
  const params = { id_token_hint: person.hint, post_logout_redirect_uri: BYE, state: "a&b" };
  for (const _ of [1, 2]) assert.equal((await logout(person, params)).location, `${BYE}&state=a%26b`);
  assert.equal((await server.visit(person, { prompt: "none" })).fields.error, "login_required");
});

test("with no state none comes back, and with no way back there is a page", async () => {
  const [first, second] = [await signedIn(), await signedIn()];
  assert.equal((await logout(first, { id_token_hint: first.hint, post_logout_redirect_uri: BYE })).location, BYE);
  assert.match((await logout(second, { id_token_hint: second.hint, state: "s" })).text, /Signed out/);
  assert.deepEqual([await isSignedIn(first), await isSignedIn(second)], [false, false]);
});

test("anything less asks first, and only a click on this site counts", async () => {
  const other = await signedIn();
  for (const [make, location] of [
    [() => ({}), null],
    [() => ({ state: "s" }), null],
    [() => ({ client_id: "site", post_logout_redirect_uri: BYE }), BYE],
    [() => ({ id_token_hint: other.hint, post_logout_redirect_uri: BYE }), BYE],
    [async ({ email }) => ({ id_token_hint: (await signedIn(await server.person(email))).hint }), null],
  ]) {
    const person = await signedIn();
    const page = await logout(person, await make(person));
    assert.equal(page.status, 200);
    assert.equal((await confirm(person, page, { origin: "https://site.example" })).status, 403);
    assert.ok(await isSignedIn(person));
    for (const _ of [1, 2]) assert.equal((await confirm(person, page)).location, location);
    assert.equal(await isSignedIn(person), false);
  }
  assert.ok(await isSignedIn(other));
});

test("a hint or a way back that is wrong signs nobody out unasked, and leads nowhere", async () => {
  const { privateKey } = await generateKeyPair("RS256");
  const forged = ({ hint }) => new SignJWT(decodeJwt(hint)).setProtectedHeader({ alg: "RS256" }).sign(privateKey);
  const unsigned = ({ hint }) => `${Buffer.from('{"alg":"none"}').toString("base64url")}.${hint.split(".")[1]}.`;
  for (const [make, cause] of [
    [async (it) => ({ id_token_hint: await forged(it) }), /not an ID token that/],
    [(it) => ({ id_token_hint: unsigned(it) }), /not an ID token that/],
    [(it) => ({ id_token_hint: it.held.access_token }), /not an ID token that/],
    [(it) => ({ id_token_hint: it.hint, client_id: "second" }), /issued to another client/],
    [(it) => ({ id_token_hint: it.hint, post_logout_redirect_uri: `${BYE}&more` }), /not in the client/],
    [(it) => ({ id_token_hint: it.hint, post_logout_redirect_uri: BACK }), /not in the client/],
    [() => ({}), /needs id_token_hint or client_id/],
  ]) {
    const person = await signedIn();
    const params = { post_logout_redirect_uri: BYE, ...(await make(person)) };
    const page = await logout(person, params);
    assert.deepEqual([page.status, page.location, await isSignedIn(person)], [400, null, true]);
    assert.match(page.text, cause);
    await server.logged(cause);
    const done = await person.post("/oauth/logout", { ...params, confirm: true }, { accept: "text/html" });
    assert.deepEqual([done.location, await isSignedIn(person)], [null, false]);
  }
});

test("a session that no cookie shows is ended by its ID token, and otherwise the person is asked", async () => {
  const person = await signedIn();
  assert.match((await logout(server.agent(), {})).text, /name="confirm"/);
  const { location } = await logout(server.agent(), { id_token_hint: person.hint, post_logout_redirect_uri: BYE });
  assert.deepEqual([location, (await person.post("/auth/refresh")).status], [BYE, 401]);
  await eventually(() => noticesOf(person.sid).length === 1);
});

test("a POST from the client's site goes on as a GET", async () => {
  const person = await signedIn();
  const headers = { origin: "https://site.example" };
  const { location } = await server.agent().post("/oauth/logout", { id_token_hint: person.hint }, headers);
  await person.page(location);
  assert.equal(await isSignedIn(person), false);
});

test("each client of the session gets one logout token, and no other session's client does", async () => {
  const person = await signedIn();
  const elsewhere = await signedIn(await server.person(person.email));
  for (const client_id of ["site", "second"]) await server.signIn(person, { client_id });
  await logout(person, { id_token_hint: person.hint });
  await eventually(() => noticesOf(person.sid).length === 2);
  const verified = await Promise.all(noticesOf(person.sid).map((it) => server.verify(it, { typ: "logout+jwt" })));
  assert.deepEqual(verified.map(({ payload }) => payload.aud).sort(), ["second", "site"]);
  const { iat, exp, jti, aud: _, ...rest } = verified[0].payload;
  const events = { "http://schemas.openid.net/event/backchannel-logout": {} };
  assert.deepEqual(rest, { iss: server.issuer, sub: person.id, sid: person.sid, events });
  assert.deepEqual([exp - iat, jti === verified[1].payload.jti, noticesOf(elsewhere.sid)], [120, false, []]);
  assert.equal((await logout(elsewhere, { id_token_hint: noticesOf(person.sid)[0] })).status, 400);
});

test("a client is told however the session ends", async () => {
  const admin = await server.person(ADMIN);
  const byAdmin = (action) => (it) => admin.post(`/auth/accounts/${it.id}`, { action });
  const fromElsewhere = (path, params) => async (it) => (await server.person(it.email)).post(path, params);
  const ways = [
    (it) => it.post("/auth/logout"),
    (it) => server.byCode(newAddress(), undefined, { agent: it }),
    (it) => it.post("/auth/close-account", { email: it.email }),
    fromElsewhere("/auth/sessions", { others: true }),
    fromElsewhere("/auth/change-password", { new_password: PASSWORD }),
    async (it) => (await server.person(it.email)).send("DELETE", "/auth/oauth/corp"),
    async (it) =>
      (await server.byCode(it.email, "/auth/recovery")).post("/auth/change-password", { new_password: PASSWORD }),
    ...["sign_out", "disable", "delete"].map(byAdmin),
  ];
  for (const end of ways) {
    const email = newAddress();
    const agent = await throughProvider(server, email, email);
    const person = await signedIn(Object.assign(agent, { email, id: agent.reply.json.account_id }));
    const { sid } = person;
    const reply = await end(person);
    assert.equal((reply.reply ?? reply).status, 200, `${end} ${reply.text}`);
    await eventually(() => noticesOf(sid).length === 1, String(end));
  }
});

test("a step-up is the same session", async () => {
  const person = await signedIn();
  const { next } = (await server.visit(person, { prompt: "login" })).fields;
  await server.byCode(person.email, undefined, { agent: person, next });
  assert.deepEqual([decodeJwt((await server.signIn(person)).id_token).sid, noticesOf(person.sid)], [person.sid, []]);
});

test("a code whose session has ended gives no sign-in that nobody would end", async () => {
  const person = await server.person();
  const { code } = await server.visit(person);
  await person.post("/auth/logout");
  assert.equal((await person.exchange(code)).error, "invalid_grant");
});

test("a client that is down holds nobody up, and is told again with a new token", async () => {
  const person = await signedIn();
  channel.answer = 503;
  assert.equal((await logout(person, { id_token_hint: person.hint, post_logout_redirect_uri: BYE })).location, BYE);
  await server.logged(/backchannel_logout_uri of site answered 503/);
  channel.answer = 200;
  await eventually(() => new Set(noticesOf(person.sid)).size > 1);
});

test("an ID token that has expired still names its session", async () => {
  const person = await signedIn();
  await server.wait(7200);
  assert.equal((await logout(person, { id_token_hint: person.hint, post_logout_redirect_uri: BYE })).location, BYE);
  assert.equal(await isSignedIn(person), false);
});
