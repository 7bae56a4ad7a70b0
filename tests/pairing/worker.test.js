import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { createGuard } from "../../dist/guard/index.js";
import { toNodeHandler } from "../../dist/server/index.js";
import { folder, freePort, launch, listen, tally, times } from "../harness/scratch.js";
import { PROBED, startServer } from "../harness/server.js";

const SCOPES = { read: "Read", write: "Write", pair: "Pair browsers" };
const server = await startServer({ CLIENTS: [{ id: "cli", scopes: Object.keys(SCOPES) }], SCOPES }, PROBED);
const person = await server.person();
const starter = await person.tokens({ scope: "read pair" });
const start = (params, { access_token } = starter) =>
  person.post("/pair/start", params, { authorization: `Bearer ${access_token}` });
const exchange = ({ pairing_id, code }, typed = code) =>
  server.agent().post("/pair/exchange", { pairing_id, code: typed });
const other = (code, n = 0) => String((Number(code) + 1 + n) % 1_000_000).padStart(6, "0");

test("a browser gets its own grant, in three hops, with the starter's scope less pair", async () => {
  const pairing = (await start()).json;
  let token;
  const { hops } = await server.cost(async () => {
    token = (await exchange(pairing)).json;
  });
  const { sub, scope } = decodeJwt(token.access_token);
  assert.deepEqual([sub, scope, hops], [person.id, "read", 3]);
  assert.equal((await start({}, token)).error, "insufficient_scope");
  await person.post("/oauth/revoke", { client_id: "cli", token: token.refresh_token });
  assert.equal((await start()).status, 200);
});

test("a start needs a live token, and cannot widen its scope", async () => {
  for (const scope of ["write", "pair"]) assert.equal((await start({ scope })).error, "invalid_scope");
  assert.equal((await start({ url: "javascript:alert(1)" })).error, "invalid_request");
  const revoked = await person.tokens();
  await person.post("/oauth/revoke", { client_id: "cli", token: revoked.access_token });
  assert.equal((await start({}, revoked)).status, 401);
});

test("a pairing ends with the grant that started it", async () => {
  const own = await person.tokens();
  const pairing = (await start({}, own)).json;
  await person.post("/oauth/revoke", { client_id: "cli", token: own.refresh_token });
  assert.equal((await exchange(pairing)).error, "invalid_grant");
});

test("the account lists a paired browser by its user agent and origin", async () => {
  const { pairing_id, code } = (await start()).json;
  const headers = { origin: "https://app.example.com", "user-agent": "Mozilla/5.0 (X11; Linux x86_64) Firefox/140.0" };
  await server.agent().post("/pair/exchange", { pairing_id, code }, headers);
  assert.match((await person.get("/auth/sessions")).text, /Firefox on Linux · https:\/\/app.example.com/);
});

test("64 parallel exchanges of the right code give one token", async () => {
  const pairing = (await start()).json;
  assert.deepEqual(tally((await times(64, () => exchange(pairing))).map(({ status }) => status)), { 200: 1, 400: 63 });
});

test("five wrong tries end a pairing and no other, and all refusals are alike", async () => {
  const [guessed, spared] = [(await start()).json, (await start()).json];
  const { rows } = await server.cost(() => times(50, (n) => exchange(guessed, other(guessed.code, n))));
  assert.equal(rows, 5, "only five tries are judged");
  const wrongs = await times(4, () => exchange(spared, other(spared.code)));
  assert.equal((await exchange(spared)).status, 200);
  assert.equal(new Set([wrongs[0], await exchange(guessed), await exchange(spared)].map(({ text }) => text)).size, 1);
  assert.equal((await person.get(`/pair/events?pairing_id=${guessed.pairing_id}`)).json.status, "ended");
});

test("64 tabs may follow one grant", async () => {
  const { access_token } = (await exchange((await start()).json)).json;
  const { ticket } = (await server.agent().post("/pair/exchange", { token: access_token })).json;
  const url = `${server.origin.replace("http", "ws")}/pair/events?ticket=${ticket}`;
  const tabs = Array.from({ length: 65 }, () => new WebSocket(url));
  const opened = await Promise.all(
    tabs.map((tab) => new Promise((onopen) => Object.assign(tab, { onopen, onerror: onopen }))),
  );
  for (const tab of tabs) tab.close();
  assert.deepEqual(tally(opened.map(({ type }) => type)), { open: 64, error: 1 });
});

test("a storage fault does not spend the code", async () => {
  const pairing = (await start()).json;
  await server.probe("fault?call=open_grant");
  assert.equal((await exchange(pairing)).status, 503);
  await server.probe("fault");
  assert.equal((await exchange(pairing)).status, 200);
});

test("postern pair works after a sign-in that was given only a resource's URL", async () => {
  const [port, env] = [await freePort(), { XDG_CONFIG_HOME: folder() }];
  const api = `http://127.0.0.1:${port}`;
  await server.restart({ RESOURCES: [api] });
  await listen(
    toNodeHandler(createGuard({ issuer: server.issuer, audience: api }).protect(() => new Response())),
    port,
  );
  const postern = (...args) => launch(process.execPath, ["dist/cli/main.js", ...args], { env });
  const login = postern("login", api, "--client-id", "cli", "--scope", "read,pair");
  await person.approve({ user_code: (await login.prints(/[A-Z]{4}-[A-Z]{4}/))[0] });
  await login.ended;
  const pair = postern("pair", "--json");
  assert.equal((await exchange(JSON.parse((await pair.prints(/\{.*\}\n/))[0]))).status, 200);
  assert.equal((await pair.ended).status, 0);
});
