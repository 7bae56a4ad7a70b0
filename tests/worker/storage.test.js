import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually, sleep, times } from "../harness/scratch.js";
import { PROBED, startServer } from "../harness/server.js";

const server = await startServer({ SHARDS: 1 }, PROBED);
const person = await server.person();
await person.tokens();

// docs/performance.md works out prices from these counts.
test("a poll and a refresh are one hop, a forged code none, and a pending poll writes nothing", async () => {
  const [started, tokens] = [await person.start(), await person.tokens()];
  assert.deepEqual(await server.cost(() => person.poll(started)), { requests: 1, hops: 1, rows: 0 });
  assert.deepEqual(await server.cost(() => person.refresh(tokens)), { requests: 1, hops: 1, rows: 1 });
  const forged = (code) => `${code.slice(0, 12)}${code[12] === "A" ? "B" : "A"}${code.slice(13)}`;
  const forgeries = () =>
    Promise.all([
      person.poll({ device_code: forged(started.device_code) }),
      person.refresh({ refresh_token: forged(tokens.refresh_token) }),
    ]);
  assert.deepEqual(await server.cost(forgeries), { requests: 2, hops: 0, rows: 0 });
  assert.deepEqual(await server.cost(() => person.get("/auth/status")), { requests: 1, hops: 1, rows: 0 });
});

test("a whole sign-in costs what the docs say", async () => {
  const byDevice = async () => {
    const started = await person.start();
    const held = person.poll(started, {}, { prefer: "wait=25" });
    await eventually(() => server.probe("sockets"));
    await person.page(started.verification_uri_complete);
    await person.approve(started);
    await held;
    assert.equal((await person.poll(started)).status, 200);
  };
  assert.deepEqual(await server.cost(byDevice), { requests: 5, hops: 11, rows: 6 });
  assert.deepEqual(await server.cost(async () => person.exchange(await person.code())), {
    requests: 3,
    hops: 7,
    rows: 4,
  });
});

for (const fault of [
  "call=poll",
  "call=consume",
  "call=consume&after=1",
  "call=open_grant",
  "call=open_grant&after=1",
]) {
  test(`a storage fault (${fault}) gives 503, and the approval is still there`, async () => {
    const started = await person.start();
    await person.approve(started);
    await server.probe(`fault?${fault}`);
    const reply = await person.poll(started);
    await server.probe("fault");
    assert.deepEqual(
      [reply.status, reply.error, reply.headers.get("retry-after")],
      [503, "temporarily_unavailable", "2"],
    );
    assert.equal((await person.refresh((await person.poll(started)).json)).status, 200);
  });
}

test("a refresh whose reply was lost can be repeated", async () => {
  const tokens = await person.tokens();
  await server.probe("fault?call=refresh_grant&after=1");
  assert.equal((await person.refresh(tokens)).status, 503);
  await server.probe("fault");
  assert.equal((await person.refresh(tokens)).status, 200);
});

test("raising the shard count under traffic loses nothing", async () => {
  const growing = await startServer({ SHARDS: 2, LIMITS: { device_starts_per_minute: 0 } });
  const owner = await growing.person();
  // What was under way when the Worker was replaced is sent again, as a client would.
  const persist = (send) => eventually(() => send().catch(() => {}));
  let [isGrowing, finished] = [true, 0];
  const waiting = [];
  const traffic = times(4, async () => {
    while (isGrowing) waiting.push(await persist(() => owner.start()).finally(() => sleep(20)));
  });
  const code = await owner.code();
  for (const SHARDS of [16, 64]) await sleep(300).then(() => growing.restart({ SHARDS }));
  await sleep(300);
  isGrowing = false;
  await traffic;
  for (const started of waiting) {
    await owner.approve(started);
    if ((await owner.poll(started)).status === 200) finished += 1;
  }
  assert.ok(waiting.length >= 8);
  assert.equal(finished, waiting.length);
  assert.equal((await owner.exchange(code)).status, 200);
});

test("the alarm sweeps expired requests", async () => {
  const brief = await startServer({ SHARDS: 1, LIFETIMES: { device_code: 2 } }, PROBED);
  await times(5, () => brief.agent().start());
  const count = async () => (await brief.probe("sql?statement=SELECT id FROM postern_pending")).length;
  assert.ok((await count()) > 0);
  await eventually(async () => (await count()) === 0);
});

test("an object with a newer schema is refused and left alone", async () => {
  const started = await person.start();
  await server.probe("sql?statement=UPDATE postern_schema SET version = version %2B 100");
  await server.restart();
  assert.equal((await person.poll(started)).status, 503);
  assert.equal((await person.post("/device/authorize", { client_id: "cli" })).status, 503);
  await eventually(() => server.logs.join().includes("Deploy the newer release"));
  await server.probe("sql?statement=UPDATE postern_schema SET version = version - 100");
  assert.equal((await person.poll(started)).error, "authorization_pending");
});
