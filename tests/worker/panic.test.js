import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually } from "../harness/scratch.js";
import { MEDDLED, startServer } from "../harness/server.js";

const LIFETIMES = { max_wait: 60, poll_interval: 1 };
const server = await startServer({ SHARDS: 1, LIFETIMES, LIMITS: { device_starts_per_minute: 0 } }, MEDDLED);
const person = await server.person();
const soon = { timeout: 45_000 };

function assertUnavailable({ status, error, headers }) {
  assert.deepEqual([status, error, headers.get("retry-after")], [503, "temporarily_unavailable", "2"]);
}

for (const place of ["worker", "object"]) {
  for (const [how, logged] of [
    ["panic", /Postern panicked at .*\.rs:\d+/],
    ["trap", /RuntimeError: unreachable/],
  ]) {
    test(`a ${how} in the ${place} gives 503, and the next request gets a new instance`, soon, async () => {
      const started = await person.start();
      // The object's Rust half is made at its first call.
      await server.restart();
      const instances = await server.probe("instances");
      server.logs.length = 0;
      await server.probe(`fail?place=${place}&how=${how}`);
      assertUnavailable(await person.post("/device/authorize", { client_id: "cli" }));
      await eventually(() => logged.test(server.logs.join()));
      await person.approve(started);
      assert.equal((await person.refresh((await person.poll(started)).json)).status, 200);
      assert.equal(await server.probe("instances"), instances + 1);
    });
  }
}

test("a poll that is held during a panic gets 503, and its approval is not lost", soon, async () => {
  const started = await person.start();
  await server.probe("hops");
  const held = person.poll(started, {}, { prefer: "wait=60" });
  await eventually(async () => (await server.probe("hops")).some(({ reply }) => reply.status === 101));
  await server.probe("fail?place=worker&how=panic");
  assertUnavailable(await person.post("/device/authorize", { client_id: "cli" }));
  await person.approve(started);
  assertUnavailable(await held);
  assert.equal((await person.poll(started)).status, 200);
});

test("a hold that began before a panic still ends on time", soon, async () => {
  const started = await person.start();
  await server.probe("hops");
  const held = person.poll(started, {}, { prefer: "wait=3" });
  await eventually(async () => (await server.probe("hops")).some(({ reply }) => reply.status === 101));
  await server.probe("fail?place=worker&how=panic");
  assertUnavailable(await person.post("/device/authorize", { client_id: "cli" }));
  assertUnavailable(await held);
});

test("an alarm that traps fails, so that it is tried again, and the next one works", soon, async () => {
  await server.probe("fail?place=alarm&how=trap");
  assert.match(await server.probe("ring"), /Error/);
  assert.equal(await server.probe("ring"), "done");
});
