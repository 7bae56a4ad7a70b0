// What each kind of client has to send, what it is given, and what it is told when it is refused.
import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt, exportJWK, generateKeyPair } from "jose";
import { ADMIN, newAddress, throughProvider } from "../owner/scene.js";
import { proofOf } from "../upgrade/deployment.js";
import { app, BACK, NO_PKCE, site, startProvider } from "./scene.js";

const server = await startProvider([
  site("site"),
  site("strict", { require_pkce: true, require_state: true }),
  site("lax", { require_pkce: false }),
  site("steady", { rotate_refresh: false }),
  app("app"),
  app("bound", { rotate_refresh: false }),
  app("slow", { refresh_grace: 300 }),
  app("narrow", { scopes: ["openid"] }),
]);
const person = await server.person();
const register = (more) => server.agent().post("/oauth/register", JSON.stringify({ redirect_uris: [BACK], ...more }));
const newKey = async () => exportJWK((await generateKeyPair("ES256", { extractable: true })).privateKey);

test("PKCE, nonce and state: who needs which", async () => {
  const [nonce, state] = ["a nonce", undefined];
  for (const [params, outcome] of [
    [{ ...NO_PKCE, nonce }, "ok"],
    [{ ...NO_PKCE, nonce, state }, "ok"],
    [{ state, scope: "read" }, "ok"],
    [{ ...NO_PKCE }, /set require_pkce = false/],
    [{ ...NO_PKCE, nonce, scope: "read" }, /set require_pkce = false/],
    [{ client_id: "strict", ...NO_PKCE, nonce }, /must use PKCE/],
    [{ client_id: "strict", state }, /state is missing/],
    [{ client_id: "lax", ...NO_PKCE }, "ok"],
    [{ client_id: "lax", ...NO_PKCE, state }, /none of state, code_challenge and nonce/],
    [{ client_id: "lax", ...NO_PKCE, state: "short" }, /8 to 2048/],
    [{ client_id: "app", ...NO_PKCE, nonce }, /must use PKCE/],
    [{ client_id: "app", state }, "ok"],
    [{ client_id: "app", state, scope: "read" }, /state is missing/],
  ]) {
    const [{ fields, code }, label] = [await server.visit(person, params), JSON.stringify(params)];
    if (outcome === "ok") assert.equal((await person.exchange(code)).status, 200, label);
    else assert.match(fields.error_description, outcome, label);
  }
});

test("a client that registered itself needs PKCE, secret or not", async () => {
  const { client_id } = (await register({ token_endpoint_auth_method: "client_secret_post" })).json;
  assert.match((await server.visit(person, { client_id, ...NO_PKCE, nonce: "n" })).reply.text, /must use PKCE/);
});

test("a verifier needs a challenge, a challenge needs its verifier, and a code with neither needs the secret", async () => {
  const [without, within] = [await server.visit(person, { ...NO_PKCE, nonce: "n" }), await server.visit(person)];
  const { code_verifier } = within.code;
  assert.match((await person.exchange(without.code, { code_verifier })).text, /had no code_challenge/);
  assert.match((await person.exchange(within.code, { code_verifier: undefined })).text, /code_verifier is missing/);
  assert.equal((await person.exchange(without.code, { client_secret: undefined })).error, "invalid_client");
  assert.equal((await person.exchange(without.code)).status, 200);
});

test("openid cannot be unticked where only the nonce protects the code", async () => {
  const params = { scope: "openid read", prompt: "consent", nonce: "n" };
  assert.equal((await server.visit(person, { ...params, ...NO_PKCE }, { scope: "read" })).reply.status, 400);
  assert.equal((await server.signIn(person, params, { scope: "read" })).scope, "read");
});

test("a redirect's host cannot widen the policy of the form_post page", async () => {
  const redirect_uri = "https://a.example;sandbox/back";
  const { client_id } = (await register({ redirect_uris: [redirect_uri] })).json;
  const { reply, fields } = await server.visit(person, { client_id, redirect_uri, response_mode: "form_post" });
  assert.match(fields.code, /^pst_ac_/);
  assert.match(reply.headers.get("content-security-policy"), /frame-ancestors 'none'/);
});

test("a refusal names its cause in the reply and in the log, and the log has no secret", async () => {
  const { code } = await server.visit(person);
  const code_verifier = `${code.code_verifier}/`;
  assert.match((await person.exchange(code, { code_verifier })).text, /has the character '\/'/);
  await server.logged(/Refused \/oauth\/token to client .site.: invalid_grant\. code_verifier has the character/);
  await server.visit(person, { client_id: "app", ...NO_PKCE });
  await server.logged(/Refused \/oauth\/authorize to client .app.: invalid_request\. .*must use PKCE/);
  await server.visit(person, { redirect_uri: `${BACK}/\nforged line` });
  await server.logged(/redirect_uri .*back\/.*forged line.* is not in its redirect_uris/);
  await person.exchange(code, { client_secret: "a wrong secret" });
  await server.logged(/to client .site.: invalid_client/);
  await person.exchange(code, { client_id: "a wrong secret", client_secret: "site" });
  await server.logged(/changed places with the secret/);
  await person.post("/oauth/authorize", { ["long".repeat(50)]: "x".repeat(9000) });
  await server.logged(/^.{0,200} is over 8192 bytes/);
  const tokens = await server.signIn(person);
  await person.exchange(tokens.code);
  assert.match((await server.userinfo(tokens)).text, /grant has ended/);
  assert.doesNotMatch(server.logs.join("\n"), new RegExp(`^forged|a wrong secret|${code.code_verifier}|pst_ac_`, "m"));
});

test("an OpenID request loses the scopes that the server does not know, and no others", async () => {
  const tokens = await server.signIn(person, { scope: "openid phone offline_access email made:up" });
  assert.equal(tokens.scope, "openid email");
  const again = { client_id: "site", client_secret: tokens.code.client_secret, scope: "openid email made:up" };
  assert.equal((await person.refresh(tokens, again)).json.scope, "openid email");
  for (const params of [{ scope: "read made:up" }, { client_id: "narrow", scope: "openid read" }]) {
    assert.equal((await server.visit(person, params)).fields.error, "invalid_scope");
  }
});

test("offline_access is in the metadata, and registration echoes it", async () => {
  assert.ok((await person.get("/.well-known/openid-configuration")).json.scopes_supported.includes("offline_access"));
  const asked = { scope: "openid offline_access", grant_types: ["authorization_code", "refresh_token"] };
  assert.equal((await register(asked)).json.scope, asked.scope);
});

test("profile gives the proved address and a name, from a provider or the person, and groups gives the roles", async () => {
  const email = newAddress();
  const agent = await throughProvider(server, email, email, { name: "Given There" });
  const tokens = await server.signIn(agent, { scope: "openid profile groups" });
  const told = ({ preferred_username, name, groups }) => [preferred_username, name, groups];
  assert.deepEqual(told(decodeJwt(tokens.id_token)), [email, "Given There", []]);
  await agent.post("/auth/name", { name: "\ufeff <b>Zoë</b>\u202e " });
  assert.deepEqual(told((await server.userinfo(tokens)).json), [email, "<b>Zoë</b>", []]);
  assert.doesNotMatch((await agent.page("/account")).text, /<b>Zo/);
  await agent.post("/auth/name", { name: "" });
  assert.equal(decodeJwt((await server.refresh(tokens)).json.id_token).name, "Given There");
  const admin = await server.signIn(await server.person(ADMIN), { scope: "openid groups" });
  assert.deepEqual(told(decodeJwt(admin.id_token)), [undefined, undefined, ["admin"]]);
});

test("the consent page says nothing twice, and the one box stands for both scopes", async () => {
  const agent = await server.person();
  const { text } = await agent.page(server.request({ scope: "openid profile email read" }).path);
  assert.equal(text.match(/email address/g).length, 1);
  const [, scope] = /name="scope" value="([^"]+)" checked>[^<]*email address/.exec(text);
  assert.deepEqual(scope.split(" ").sort(), ["email", "profile"]);
});

test("prompt=login reaches the provider, and a sign-in there that is old does not count", async () => {
  const email = newAddress();
  const agent = await throughProvider(server, email, email);
  const { next, about } = (await server.visit(agent, { prompt: "login" })).fields;
  const trip = async (age) => {
    const leave = await agent.get(`/auth/oauth/corp?${new URLSearchParams({ next, about })}`);
    const asked = new URL(leave.json.redirect_to).searchParams;
    assert.equal(asked.get("prompt"), "login");
    const claims = { sub: email, email, nonce: asked.get("nonce"), auth_time: Math.floor(Date.now() / 1000) - age };
    const back = new URLSearchParams({ code: JSON.stringify(claims), state: asked.get("state") });
    return (await agent.get(`/auth/oauth/corp/callback?${back}`)).status;
  };
  assert.deepEqual([await trip(3600), await trip(0)], [403, 200]);
  assert.doesNotMatch((await server.agent().get("/auth/oauth/corp")).json.redirect_to, /prompt=/);
});

test("a confidential client may change its DPoP key but not drop it, and a public one may do neither", async () => {
  const [first, second] = [await newKey(), await newKey()];
  for (const [client_id, status] of [
    ["site", 200],
    ["app", 400],
  ]) {
    const { code } = await server.visit(person, { client_id });
    const tokens = (await person.exchange(code, {}, await proofOf(server, first))).json;
    assert.equal((await server.refresh(tokens, client_id)).status, 400);
    const changed = await server.refresh(tokens, client_id, await proofOf(server, second));
    assert.equal(changed.status, status);
    if (status === 200)
      assert.notDeepEqual(decodeJwt(changed.json.access_token).cnf, decodeJwt(tokens.access_token).cnf);
  }
});

test("a client that keeps its first refresh token stays signed in only where the operator says so", async () => {
  const [key, held] = [await newKey(), []];
  for (const [client_id, isBound] of [["steady"], ["bound", true], ["slow"], ["bound"], ["site"]]) {
    const proof = () => (isBound ? proofOf(server, key) : {});
    const { json } = await person.exchange((await server.visit(person, { client_id })).code, {}, await proof());
    held.push(async () => (await server.refresh(json, client_id, await proof())).status);
  }
  const statuses = () => Promise.all(held.map((refresh) => refresh()));
  assert.deepEqual(await statuses(), [200, 200, 200, 200, 200]);
  await server.wait(200);
  // A proof is made by this machine's clock, which the server has left behind.
  held.splice(1, 1);
  assert.deepEqual(await statuses(), [200, 200, 400, 400]);
  await server.wait(101);
  assert.deepEqual(await statuses(), [200, 400, 400, 400]);
  await server.logged(/to client .slow.: invalid_grant.*refresh_grace and rotate_refresh/);
});

test("a token that is bound to a key and not rotated comes back the same", async () => {
  await server.restart();
  const [key, { code }] = [await newKey(), await server.visit(person, { client_id: "bound" })];
  const { json } = await person.exchange(code, {}, await proofOf(server, key));
  assert.equal(
    (await server.refresh(json, "bound", await proofOf(server, key))).json.refresh_token,
    json.refresh_token,
  );
});

test("settings that cannot be honoured are refused by name", async () => {
  for (const [client, problem] of [
    [app("a", { require_pkce: false }), /require_pkce: can be false only/],
    [app("a", { refresh_grace: 301 }), /refresh_grace/],
    [site("a", { backchannel_logout_uri: "http://site.example/out" }), /backchannel_logout_uri/],
  ]) {
    await server.restart({ CLIENTS: [client] });
    assert.equal((await server.agent().get("/.well-known/openid-configuration")).status, 503);
    await server.logged(problem);
  }
});
