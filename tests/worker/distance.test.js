// On Cloudflare each hop is a round trip, so a person waits for the longest row of them. docs/performance.md has the times.
import assert from "node:assert/strict";
import { test } from "node:test";
import { authorization } from "../harness/agent.js";
import { eventually, times } from "../harness/scratch.js";
import { PLACED, SETTINGS, startServer } from "../harness/server.js";

const CLIENTS = [...SETTINGS.CLIENTS, { id: "web", scopes: ["openid"] }];
const server = await startServer({ CLIENTS, LIMITS: { device_starts_per_minute: 8 } }, PLACED);
const AFTER_THE_REPLY = ["settle", "append_events", "put_listings", "load_managed"];

async function hopsOf(work) {
  await server.probe("asked");
  const reply = await work();
  const hops = (await server.probe("asked")).filter(({ call }) => !AFTER_THE_REPLY.includes(call));
  return { reply, calls: hops.map(({ call }) => call), inARow: Math.max(0, ...hops.map(({ depth }) => depth)) };
}

async function step(inARow, status, work) {
  const taken = await hopsOf(work);
  assert.deepEqual([taken.reply.status, taken.inARow], [status, inARow], `${taken.calls}: ${taken.reply.text}`);
  return taken.reply.json;
}

test("a device's first poll has the Keys object make the RSA key, before anybody has approved", async () => {
  const device = server.agent();
  const started = await device.start();
  const { reply, calls } = await hopsOf(() => device.poll(started));
  assert.deepEqual(
    [reply.error, calls],
    ["authorization_pending", ["load_keys", "make_rsa_key", "swap_keys", "poll_bidding"]],
  );
  const { keys } = (await device.get("/.well-known/jwks.json")).json;
  assert.deepEqual(
    keys.map(({ alg }) => alg),
    ["ES256", "RS256"],
  );
});

test("the rehearsal at start-up runs to its end, and leaves one line in the log", async () => {
  const fresh = await startServer();
  await fresh.agent().start();
  await eventually(() => fresh.events().length > 0);
  // workerd may add a line of its own.
  const [first, second, ...more] = fresh.logs.filter((line) => line.startsWith("{")).map((line) => JSON.parse(line));
  assert.match(first.message, /^Postern [\d.]+ has started\.$/);
  assert.deepEqual([second.type, second.clientId, more], ["started", "cli", []]);
});

test("a device's start is one hop, its page three in a row, and Approve and redeeming two each", async () => {
  const person = await server.person();
  const started = await step(1, 200, () => person.post("/device/authorize", { client_id: "cli" }));
  await step(3, 200, () => person.page(started.verification_uri_complete));
  await step(2, 200, () => person.approve(started));
  await step(2, 200, () => person.poll(started));
});

test("a browser's start is one hop in a row, and its consent and its exchange two each", async () => {
  const [person, { path, exchange }] = [await server.person(), authorization()];
  const { request_id } = await step(1, 200, () => person.get(path));
  const { redirect_to } = await step(2, 200, () => person.post("/oauth/consent", { request_id, decision: "approve" }));
  await step(2, 200, () => person.exchange({ ...exchange, code: new URL(redirect_to).searchParams.get("code") }));
});

test("a code that was shown stands only for itself, and for the account that saw it", async () => {
  const [person, other] = [await server.person(), await server.person()];
  const [first, second] = [await person.start(), await person.start()];
  for (const { verification_uri_complete } of [first, second]) await person.page(verification_uri_complete);

  other.cookies.set("postern_shown", person.cookies.get("postern_shown"));
  const borrowed = await hopsOf(() => other.approve(second));
  assert.deepEqual([borrowed.reply.status, borrowed.calls.includes("lookup")], [400, true]);

  const earlier = await hopsOf(() => person.approve(first));
  assert.deepEqual([earlier.reply.status, earlier.calls.includes("lookup")], [200, true]);
  assert.equal((await person.poll(second)).error, "authorization_pending");

  const guesses = await times(7, (n) => person.approve({ user_code: `BBBBBBB${"BCDFGHJ"[n]}` }));
  assert.deepEqual(guesses.map(({ status }) => status).sort(), [400, 400, 400, 400, 400, 429, 429]);
});

test("what was decided since a code was shown stands", async () => {
  const person = await server.person();
  const [denied, approved] = [await person.start(), await person.start()];
  await person.page(denied.verification_uri_complete);
  await person.deny(denied);
  assert.deepEqual([(await person.approve(denied)).status, (await person.poll(denied)).error], [400, "access_denied"]);

  await person.page(approved.verification_uri_complete);
  assert.deepEqual(
    (await times(2, () => person.approve(approved))).map(({ status }) => status),
    [200, 200],
  );
  assert.equal((await person.poll(approved)).status, 200);
  assert.equal((await person.approve(approved)).status, 200);
  assert.equal((await person.poll(approved)).error, "expired_token");
});

test("the count of starts is exact for many at once, and outlasts its object's memory", async () => {
  const [one, another] = [server.agent(), server.agent()];
  const allowed = async (agent, count) => {
    const replies = await times(count, () => agent.post("/device/authorize", { client_id: "cli" }));
    assert.ok(replies.every(({ status }) => [200, 429].includes(status)));
    return replies.filter(({ status }) => status === 200).length;
  };
  assert.equal(await allowed(one, 5), 5);
  await server.restart();
  assert.deepEqual([await allowed(one, 20), await allowed(another, 20)], [3, 8]);
});
