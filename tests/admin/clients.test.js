import assert from "node:assert/strict";
import { test } from "node:test";
import { authorization, REDIRECT } from "../harness/agent.js";
import { eventually, times } from "../harness/scratch.js";
import { MEDDLED, PROBED } from "../harness/server.js";
import { SITE } from "../upgrade/deployment.js";
import { OPERATED, ownToken, signedInTerminal, startOperated } from "./scene.js";

const { server, admin, api, wait } = await startOperated(
  { LIFETIMES: { sign_in_resend: 0, step_up: 86_400 } },
  MEDDLED,
);
const works = async (client_id, client_secret) =>
  (await ownToken(server.agent(), { client_id, client_secret })).status === 200;
const nested = (depth) => JSON.parse(`${"[".repeat(depth)}${"]".repeat(depth)}`);
const register = async (client_name) =>
  (
    await admin.post(
      "/oauth/register",
      JSON.stringify({ client_name, redirect_uris: [REDIRECT], token_endpoint_auth_method: "none" }),
    )
  ).json;

test("an added client signs people in by both flows, under its name, with its consent remembered", async () => {
  const keys = { id: "new/app#1", name: "New App", scopes: ["read"], redirect_uris: ["https://new.example/cb"] };
  const added = await api("POST", "/clients", keys);
  assert.deepEqual([added.status, added.json.source, added.json.client_secret], [201, "api", undefined]);
  const [person, client_id] = [await server.person(), keys.id];
  assert.equal((await person.tokens({ client_id })).scope, "read");
  assert.equal(
    (await person.exchange(await person.code({ client_id, redirect_uri: keys.redirect_uris[0] }))).status,
    200,
  );
  const { sessions, remembered } = (await person.get("/account")).json;
  assert.deepEqual([sessions.at(-1).name, remembered[0].name], ["New App", "New App"]);
  assert.equal((await api("GET", `/clients/${encodeURIComponent(client_id)}`)).json.name, "New App");
});

test("the rules are those of CLIENTS, and a wrong client is not stored", async () => {
  const wrong = [
    [{ redirect_uris: ["http://app.example"] }, /redirect_uris\[0\]: .* must use https/],
    [{ scopes: ["nothing"] }, /is not in SCOPES/],
    [{ scopes: ["openid"] }, /OpenID Connect is off/],
    [{ scope: ["read"] }, /Did you mean scopes/],
    [{ require_pkce: false }, /only for a client with a secret/],
    [{ secret_var: "ROOT_SECRET" }, /the server makes the secret/],
    [{ name: "n".repeat(9000) }, /8 KB/],
    [{ jwks: { keys: [], more: nested(120) } }, /nested more deeply/],
    ...["pst_cl_mine", "https://app.example/id", "a b", "..", 7, undefined].map((id) => [{ id }, /"id: /]),
  ];
  for (const [keys, problem] of wrong) {
    const { status, text } = await api("POST", "/clients", { id: "wrong", ...keys });
    assert.equal(status, 400, text);
    assert.match(text, problem);
  }
  assert.equal((await api("GET", "/clients/wrong")).status, 404);
});

test("a change, disabling and deleting reach the next token, and an id is never given twice", async () => {
  await api("POST", "/clients", { id: "brief", name: "Brief", scopes: ["read", "write"] });
  const person = await server.person();
  let tokens = await person.tokens({ client_id: "brief" });
  const refresh = async () => {
    const { json } = await person.refresh(tokens, { client_id: "brief" });
    if (json.refresh_token) tokens = json;
    return json.error ?? json.scope;
  };
  const shown = (await api("GET", "/clients/brief")).json;
  assert.equal((await api("PATCH", "/clients/brief", { ...shown, scopes: ["read"], name: null })).json.name, undefined);
  assert.equal(await refresh(), "read");
  await api("PATCH", "/clients/brief", { disabled: true });
  assert.equal(await refresh(), "invalid_client");
  await api("PATCH", "/clients/brief", { disabled: false });
  assert.equal(await refresh(), "read");
  assert.deepEqual(await times(2, async () => (await api("DELETE", "/clients/brief")).status), [200, 200]);
  assert.equal(await refresh(), "invalid_client");
  for (const id of ["brief", "cli"]) assert.equal((await api("POST", "/clients", { id })).status, 409);
  assert.equal((await api("PATCH", "/clients/brief", { disabled: false })).status, 404);
  const events = await eventually(async () => {
    const all = await api.all("events", { client: "brief", type: "admin_action" });
    return all.length >= 5 && all;
  });
  assert.deepEqual(
    events.map(({ detail, actorId }) => [detail, actorId]).reverse(),
    ["add", "change", "disable", "enable", "delete"].map((it) => [`${it}_client`, admin.id]),
  );
});

test("of two that add one id at once, one wins, and of two changes at once, both hold", async () => {
  const replies = await times(2, (n) => api("POST", "/clients", { id: "twin", name: `Twin ${n}` }));
  assert.deepEqual(replies.map(({ status }) => status).sort(), [201, 409]);
  await Promise.all([{ scopes: ["read"] }, { skip_consent: true }].map((keys) => api("PATCH", "/clients/twin", keys)));
  const { scopes, skip_consent } = (await api("GET", "/clients/twin")).json;
  assert.deepEqual([scopes, skip_consent], [["read"], true]);
});

test("a secret is shown once, and a new one overlaps the old for as long as is asked", async () => {
  const add = () => api("POST", "/clients", { id: "job", confidential: true }, { "idempotency-key": "k" });
  const [first, repeat] = await times(2, async () => (await add()).json.client_secret);
  assert.equal(first, repeat);
  const renew = async (body) => (await api("POST", "/clients/job/secret", body)).json.client_secret;
  // The reply with the second was lost, say.
  const all = [first, await renew(), await renew({ overlap: 100 })];
  const working = () => Promise.all(all.map((secret) => works("job", secret)));
  assert.deepEqual(
    [await working(), await works("job", "wrong"), await works("job")],
    [[true, true, true], false, false],
  );
  await wait(101);
  assert.deepEqual([await working(), (await add()).status], [[false, false, true], 409]);
  all.push(await renew({ overlap: 0 }));
  assert.deepEqual(await working(), [false, false, false, true]);
  assert.equal((await api("POST", "/clients/job/secret", { overlap: -1 })).status, 400);
  const seen = [await api("GET", "/clients"), await api("GET", "/events")]
    .map(({ text }) => text)
    .concat(server.logs)
    .join();
  assert.ok(all.every((secret) => !seen.includes(secret)));
});

test("a secret that was ended does not come back with a repeat of the request that made it", async () => {
  await api("POST", "/clients", { id: "leaky" });
  const key = (name) => ({ "idempotency-key": name });
  const renew = (name) => api("POST", "/clients/leaky/secret", { overlap: 0 }, key(name));
  const [leaked, next] = [(await renew("one")).json.client_secret, (await renew("two")).json.client_secret];
  assert.deepEqual(
    [(await renew("one")).status, await works("leaky", leaked), await works("leaky", next)],
    [409, false, true],
  );
  await api("PATCH", "/clients/leaky", { confidential: false });
  assert.deepEqual([(await renew("two")).status, await works("leaky", next)], [409, false]);
  const last = (await renew("three")).json.client_secret;
  assert.deepEqual([await works("leaky", next), await works("leaky", last)], [false, true]);
  await api("DELETE", "/clients/leaky");
});

test("an overlap that is misspelt or misplaced is refused, and not taken for a day", async () => {
  await api("POST", "/clients", { id: "slip", confidential: true });
  for (const [query, body] of [["?overlap=0"], ["", { Overlap: 0 }], ["", { overlap_seconds: 0 }]]) {
    assert.match((await api("POST", `/clients/slip/secret${query}`, body)).text, /Send overlap in the body/);
  }
  assert.equal((await api("GET", "/clients/slip")).json.overlap_until, undefined);
  await api("DELETE", "/clients/slip");
});

test("those of the settings are read only, and those that registered can be disabled and deleted", async () => {
  const registered = await times(5, (n) => register(`Self ${n}`));
  const all = await api.all("clients", { limit: 2 });
  const ids = (source) => all.filter((it) => it.source === source).map(({ id }) => id);
  assert.deepEqual(
    ids("settings"),
    OPERATED.CLIENTS.map(({ id }) => id),
  );
  assert.deepEqual(ids("registered").sort(), registered.map((it) => it.client_id).sort());
  assert.deepEqual(ids("api"), ["job", "new/app#1", "twin"]);
  for (const [method, route] of [
    ["PATCH", ""],
    ["DELETE", ""],
    ["POST", "/secret"],
  ]) {
    assert.equal((await api(method, `/clients/api${route}`, { disabled: true })).status, 409);
  }
  const [{ client_id }] = registered;
  const tokens = (await admin.exchange(await admin.code({ client_id }))).json;
  assert.equal((await api("PATCH", `/clients/${client_id}`, { name: "Mine" })).status, 409);
  await api("PATCH", `/clients/${client_id}`, { disabled: true });
  assert.equal((await admin.refresh(tokens, { client_id })).error, "invalid_client");
  await api("PATCH", `/clients/${client_id}`, { disabled: false });
  assert.equal((await admin.refresh(tokens, { client_id })).status, 200);
  await api("DELETE", `/clients/${client_id}`);
  assert.equal((await api("PATCH", `/clients/${client_id}`, { disabled: false })).status, 404);
});

test("a change that another isolate made is taken up within 30 s", async () => {
  await api("POST", "/clients", { id: "far" });
  const start = async () => (await admin.post("/device/authorize", { client_id: "far" })).status;
  assert.equal(await start(), 200);
  const object = (await server.miniflare.getDurableObjectNamespace("DIRECTORY_OBJECTS")).getByName("clients");
  const call = (json) => object.fetch("http://object/", { method: "POST", body: JSON.stringify(json) });
  const before = await (await call({ get_managed: "far" })).json();
  await call({ swap_managed: { before, after: { ...before, state: "disabled" }, reports: [] } });
  assert.equal(await start(), 200);
  await wait(30);
  assert.equal(await start(), 400);
});

test("a registration that is nested as deeply as an earlier release allowed stops no list and no export", async () => {
  const jwks = { keys: [{ z: nested(120) }] };
  assert.equal((await admin.post("/oauth/register", JSON.stringify({ redirect_uris: [REDIRECT], jwks }))).status, 400);
  const object = (await server.miniflare.getDurableObjectNamespace("DIRECTORY_OBJECTS")).getByName("A");
  const body = JSON.stringify({ put_client: ["A".repeat(43), { described: { jwks } }, Date.now() + 86_400_000] });
  await object.fetch("http://object/", { method: "POST", body });
  assert.ok((await api.all("clients")).some(({ id }) => id === `~${"A".repeat(43)}`));
  const { lines } = (await api("GET", "/export")).json;
  const { next_cursor: cursor } = (await api("POST", "/import", { lines })).json;
  assert.equal((await api("POST", "/import", { lines, cursor })).status, 200);
});

test("the command adds and changes one", async () => {
  const run = await signedInTerminal(admin);
  const added = await run(
    "clients",
    "add",
    "tv",
    "--scope",
    "read,write",
    "--confidential",
    "--set",
    "far_approval=deny",
    "--json",
  );
  assert.ok(await works("tv", JSON.parse(added.stdout).client_secret));
  const { stdout } = await run("clients", "change", "tv", "--name", "TV", "--set", "far_approval=");
  assert.match(stdout, /^name\tTV\nscopes\t\["read","write"\]\nsource/m);
  assert.match((await run("clients", "add", "tv")).stderr, /another client has that one/);
});

test("a poll by an added client is one hop, and what an earlier client of its id was given is not its own", async () => {
  const { server, admin, api } = await startOperated({}, PROBED);
  const tokens = await admin.tokens({ client_id: "tool" });
  await admin.exchange(await admin.code(SITE));
  await api("POST", "/clients", { id: "narrow", scopes: ["write"] });
  const CLIENTS = OPERATED.CLIENTS.filter(({ id }) => ["ops", "robot"].includes(id));
  await server.restart({ CLIENTS, SCOPES: { read: "Read" }, API_SECRET: undefined, LIFETIMES: { refresh_grace: 0 } });
  await api("POST", "/clients", { id: "tool", scopes: ["read"] });
  // A token that had turned would count as stolen the second time.
  for (const _ of ["once", "again"])
    assert.match((await admin.refresh(tokens, { client_id: "tool" })).text, /no longer registered/);
  await api("POST", "/clients", { id: SITE.client_id, redirect_uris: [SITE.redirect_uri] });
  assert.equal((await admin.page(authorization(SITE).path)).status, 200);
  const started = await admin.start({ client_id: "tool" });
  assert.equal((await server.cost(() => admin.poll(started, { client_id: "tool" }))).hops, 1);
  assert.match((await api("GET", "/clients/narrow")).json.problem, /"write" is not in SCOPES/);
  assert.equal((await admin.post("/device/authorize", { client_id: "narrow" })).error, "invalid_client");
});
