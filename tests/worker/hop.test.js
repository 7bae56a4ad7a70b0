// For minutes after a deploy, a Worker and an object of different releases meet. What crosses between them is pinned here.
import assert from "node:assert/strict";
import { test } from "node:test";
import { MEDDLED, startServer } from "../harness/server.js";

const server = await startServer({ SHARDS: 1, LIMITS: { device_starts_per_minute: 0 } }, MEDDLED);
const person = await server.person();
// The isolate has its keys, and has done what follows a sign-in.
await person.tokens();

async function hopsOf(work) {
  await server.probe("hops");
  await work();
  return (await server.probe("hops")).filter(({ sent }) => !/^\{"(settle|append_events|put_listings)"/.test(sent.body));
}

const send = async (init) =>
  (await server.probe(`send?${new URLSearchParams({ init: JSON.stringify(init) })}`)).at(-1).reply;

test("a poll and its one-word reply ride in a header", async () => {
  const started = await person.start();
  const [{ sent, reply }] = await hopsOf(() => person.poll(started));
  assert.deepEqual([sent.method, sent.body, Object.keys(JSON.parse(sent.header))], ["GET", "", ["poll_bidding"]]);
  assert.deepEqual(reply, { status: 200, header: '"waiting"', body: "" });
});

test("a refresh and its reply ride in bodies", async () => {
  const tokens = await person.tokens();
  const [{ sent, reply }] = await hopsOf(() => person.refresh(tokens));
  assert.deepEqual([sent.method, sent.header, reply.header], ["POST", null, null]);
  assert.ok([sent.body, reply.body].every((text) => typeof JSON.parse(text) === "object"));
});

test("an object takes a call in either place, and gives a socket only to an upgrade with something to wait for", async () => {
  const started = await person.start();
  const hops = await hopsOf(() => person.poll(started, {}, { prefer: "wait=1" }));
  const { sent, reply } = hops.find((hop) => hop.sent.upgrade === "websocket");
  assert.equal(reply.status, 101);
  const call = '{"lookup":"none"}';
  for (const init of [{ headers: { "postern-secret": call } }, { method: "POST", body: call }])
    assert.deepEqual(await send(init), { status: 200, header: "null", body: "" });
  await person.deny(started);
  const upgrade = (call) => send({ headers: { "postern-secret": call, upgrade: "websocket" } });
  assert.deepEqual(await upgrade(sent.header), { status: 200, header: null, body: '{"other":"denied"}' });
  // As the Worker of an earlier release asks.
  assert.equal(
    (await upgrade(JSON.stringify({ watch: JSON.parse(sent.header).poll_bidding.poll.handle }))).status,
    204,
  );
});
