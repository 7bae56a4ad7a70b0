import assert from "node:assert/strict";
import { test } from "node:test";
import { PASSWORD } from "../harness/accounts.js";
import { PROBED, startServer } from "../harness/server.js";
import { ADMIN } from "../owner/scene.js";
import { app, BACK, SECRET, site, startProvider } from "./scene.js";

const RESOURCES = ["https://a.example", "https://b.example"];
const CLIENTS = [site("site"), site("second"), site("forgetful", { remember_consent: false }), app("app")];
const server = await startProvider(CLIENTS, { RESOURCES });
const isAsked = async (agent, params) => (await agent.page(server.request(params).path)).status === 200;

test("it covers the client, the scopes and the resource that were approved, in each of the person's browsers", async () => {
  const person = await server.person();
  await server.signIn(person, { scope: "openid read" });
  const elsewhere = await server.person(person.email);
  assert.equal((await server.signIn(elsewhere, { scope: "read", prompt: "none" })).scope, "read");
  for (const params of [{ scope: "openid write" }, { resource: RESOURCES[1] }, { client_id: "second" }]) {
    assert.ok(await isAsked(person, params));
    assert.equal((await server.visit(person, { ...params, prompt: "none" })).fields.error, "consent_required");
  }
  assert.ok(await isAsked(person, { prompt: "consent" }));
  assert.ok(await isAsked(await server.person()));
});

test("it grows with each approval, and loses what is unticked", async () => {
  const person = await server.person();
  for (const scope of ["openid read", "write"]) await server.signIn(person, { scope });
  assert.equal(await isAsked(person, { scope: "openid read write" }), false);
  await server.signIn(person, { scope: "read write", prompt: "consent" }, { scope: "read" });
  assert.deepEqual(
    [await isAsked(person, { scope: "write" }), await isAsked(person, { scope: "read" })],
    [true, false],
  );
});

test("who is asked a second time", async () => {
  const registration = JSON.stringify({ redirect_uris: [BACK], token_endpoint_auth_method: "none" });
  const { client_id } = (await server.agent().post("/oauth/register", registration)).json;
  for (const [params, expected] of [
    [{ client_id: "app" }, false],
    [{ redirect_uri: "http://127.0.0.1:4455/back" }, false],
    [{ client_id: "app", redirect_uri: "http://127.0.0.1:4455/back" }, true],
    [{ client_id: "app", redirect_uri: "com.example.app:/back" }, true],
    [{ client_id: "forgetful" }, true],
    [{ client_id }, true],
    [{ scope: "openid account" }, true],
    [{ scope: "openid pair" }, true],
  ]) {
    const person = await server.person();
    await server.signIn(person, { client_id: "app" });
    await server.signIn(person, params);
    assert.equal(await isAsked(person, params), expected, JSON.stringify(params));
  }
});

test("a device, and a caller that asks for JSON, are always asked", async () => {
  const person = await server.person();
  await server.signIn(person, { client_id: "app" });
  assert.ok((await person.get(server.request({ client_id: "app" }).path)).json.request_id);
  const started = await person.start({ client_id: "app", scope: "openid" });
  assert.equal((await person.page(started.verification_uri_complete)).status, 200);
  assert.equal((await person.poll(started, { client_id: "app" })).error, "authorization_pending");
});

test("the person, an admin and a recovery withdraw it, and signing out does not", async () => {
  const admin = await server.person(ADMIN);
  const endApp = async (person) => {
    const { id } = (await person.get("/auth/sessions")).json.sessions.find((it) => it.client_id === "site");
    await person.send("DELETE", `/auth/sessions/${id}`);
  };
  const recover = async ({ email }) =>
    (await server.byCode(email, "/auth/recovery")).post("/auth/change-password", { new_password: PASSWORD });
  for (const [act, isWithdrawn] of [
    [(person) => person.post("/auth/withdraw", { client_id: "site" }), true],
    [endApp, true],
    [(person) => person.post("/auth/sessions", { others: true }), true],
    [({ id }) => admin.post(`/auth/accounts/${id}`, { action: "sign_out" }), true],
    [recover, true],
    [(person) => person.post("/auth/withdraw", { client_id: "second" }), false],
    [(person) => person.post("/auth/logout"), false],
  ]) {
    const person = await server.person();
    const tokens = await server.signIn(person);
    assert.match((await person.page("/account")).text, /Apps that need not ask again/);
    await act(person);
    const outcome = [await isAsked(await server.person(person.email)), (await server.refresh(tokens)).status];
    assert.deepEqual(outcome, [isWithdrawn, isWithdrawn ? 400 : 200], String(act));
  }
});

test("a withdrawal voids that client's codes and no other's, and ends grants that nothing was remembered for", async () => {
  const person = await server.person();
  await server.signIn(person);
  const forgotten = await server.signIn(person, { client_id: "forgetful" });
  const held = [];
  for (const params of [{ prompt: "none" }, { scope: "read" }, { client_id: "second" }]) {
    held.push((await server.visit(person, params)).code);
  }
  for (const client_id of ["site", "forgetful"]) await person.post("/auth/withdraw", { client_id });
  const replies = [...held.map((code) => person.exchange(code)), server.refresh(forgotten, "forgetful")];
  assert.deepEqual(
    (await Promise.all(replies)).map(({ status }) => status),
    [400, 400, 200, 400],
  );
  assert.ok((await server.signIn(person)).wasAsked);
});

test("remembering a consent and a client to tell of logout adds no hop", async () => {
  const told = site("told", { backchannel_logout_uri: "http://127.0.0.1/never" });
  const probed = await startServer({ CLIENTS: [told, ...CLIENTS], SITE_SECRET: SECRET, API_SECRET: null }, PROBED);
  const person = await probed.person();
  const flow = async (client_id) =>
    person.exchange(await person.code({ client_id, redirect_uri: BACK, scope: "openid" }), { client_secret: SECRET });
  await flow("second");
  const [plain, noted] = [await probed.cost(() => flow("forgetful")), await probed.cost(() => flow("told"))];
  assert.ok(plain.hops > 0);
  assert.equal(noted.hops, plain.hops);
});
