import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { test } from "node:test";
import {
  checkPendingStore,
  createDeviceFlowHandlers,
  createMemoryPendingStore,
  createSqlPendingStore,
} from "../../dist/server/index.js";
import { Agent } from "../harness/agent.js";
import { startPostgres } from "../harness/postgres.js";
import { freePort, launch, tally, times } from "../harness/scratch.js";
import { PROBED, startServer } from "../harness/server.js";

const postgres = await startPostgres();

function inSqlite(database = new DatabaseSync(":memory:")) {
  return createSqlPendingStore({
    dialect: "sqlite",
    query: (statement, params) => database.prepare(statement).all(...params),
  });
}

async function inObjects() {
  const server = await startServer({}, PROBED);
  const method =
    (name) =>
    (...args) => {
      const call = JSON.stringify({ [name]: args.length > 1 ? args : args[0] });
      return server.probe(`call?${new URLSearchParams({ call, class: name === "hit" ? "LIMITS" : "PENDING" })}`);
    };
  const names = ["put", "get", "lookup", "view", "approve", "deny", "poll", "consume", "release", "hit"];
  const methods = Object.fromEntries(names.map((name) => [name, method(name)]));
  return { ...methods, deleteExpired: () => server.probe("sweep") };
}

test("two processes on one new PostgreSQL never issue twice, and share the guess limit", async () => {
  const program = `import { createServer } from "node:http"; import pg from "pg"; import * as postern from "../dist/server/index.js";
    const pool = new pg.Pool(${JSON.stringify(postgres.settings)});
    const handlers = postern.createDeviceFlowHandlers({
      baseUrl: "https://app.example.com", pendingStore: postern.createSqlPendingStore({ dialect: "postgres", query: (...args) => pool.query(...args) }),
      resolveUserSession: () => ({ accountId: 7 }), audit() {},
      issueAccessToken({ pendingId }) { console.log("issued " + pendingId); return { token: "key" }; },
    });
    const at = (url) => handlers[url.split("/").at(-1)];
    createServer((req, res) => postern.toNodeHandler(at(req.url))(req, res)).listen(process.env.PORT, "127.0.0.1", () => console.log("listening"));`;
  const instances = await times(2, async () => {
    const PORT = await freePort();
    const running = launch(process.execPath, ["--input-type=module", "-e", program], {
      env: { PORT },
      cwd: `${import.meta.dirname}/..`,
    });
    await running.prints(/listening/);
    return { running, agent: new Agent(`http://127.0.0.1:${PORT}`) };
  });
  const either = (n) => instances[n % 2].agent;
  const approve = (n, user_code) =>
    either(n).post("/device/approve", { user_code }, { origin: "https://app.example.com" });
  for (const [n, started] of (await times(30, (n) => either(n).start())).entries()) {
    await approve(n + 1, started.user_code);
    assert.deepEqual(tally((await times(8, (m) => either(m).poll(started))).map(({ error }) => error ?? "token")), {
      token: 1,
      expired_token: 7,
    });
  }
  assert.deepEqual(tally((await times(30, (n) => approve(n, "BBBB-BBBB"))).map(({ status }) => status)), {
    400: 5,
    429: 25,
  });
  const issued = (await Promise.all(instances.map(({ running }) => running.stop()))).flatMap(
    ({ stdout }) => stdout.match(/issued .*/g) ?? [],
  );
  assert.deepEqual([issued.length, new Set(issued).size], [30, 30]);
});

for (const [name, make] of Object.entries({
  memory: createMemoryPendingStore,
  SQLite: inSqlite,
  PostgreSQL: () => createSqlPendingStore({ dialect: "postgres", query: postgres.query }),
  "Durable Objects": inObjects,
})) {
  test(`${name} keeps the contract`, async () => assert.equal((await checkPendingStore(await make())).length, 9));
}

test("a poll that is held on PostgreSQL ends with another process's decision", async () => {
  const [holder, other] = [1, 2].map(() => createSqlPendingStore({ dialect: "postgres", query: postgres.query }));
  const handle = { id: "held", expires_at: Date.now() + 60_000, shard: 0 };
  const asked = { scope: "read", resource: "", at: 1, address: null, place: null };
  await holder.put({ handle, client_id: "cli", user_code: "held", asked, viewer: null, state: "pending" });
  const held = holder.watch(handle, 3_600_000);
  assert.equal(await holder.watch(handle, 50), true);
  await other.deny(handle, "a");
  assert.equal(await held, true);
});

test("a store that reads and then writes breaks the contract", async () => {
  const store = createMemoryPendingStore();
  async function consume(handle, claim) {
    const isApproved = Boolean((await store.get(handle))?.state.approved);
    if (isApproved) await store.consume(handle, claim);
    return isApproved;
  }
  await assert.rejects(
    checkPendingStore({ ...store, consume }),
    /contract:\n- an approval is consumed by exactly one caller: got 16, not 1$/,
  );
});

test("a full memory store refuses new requests and keeps the live ones", async () => {
  const hooks = { resolveUserSession() {}, issueAccessToken() {}, audit() {} };
  const { authorize } = createDeviceFlowHandlers({
    baseUrl: "http://localhost",
    pendingStore: createMemoryPendingStore({ maxEntries: 3 }),
    ...hooks,
  });
  const replies = await times(5, () =>
    authorize(new Request("http://localhost", { method: "POST", body: "client_id=cli" })),
  );
  assert.deepEqual(tally(replies.map(({ status }) => status)), { 200: 3, 503: 2 });
});

test("tables from a newer release are refused", async () => {
  const database = new DatabaseSync(":memory:");
  await inSqlite(database).lookup("any");
  database.exec("UPDATE postern_facts SET value = '2'");
  await assert.rejects(inSqlite(database).lookup("any"), /version 2/);
});

test("a store's answer of the wrong form gives 503, and the log does not quote it", async (t) => {
  const log = t.mock.method(console, "log", () => {});
  const { authorize } = createDeviceFlowHandlers({
    baseUrl: "http://localhost",
    pendingStore: { ...createMemoryPendingStore(), put: async () => "a private word" },
    ...{ resolveUserSession() {}, issueAccessToken() {}, audit() {} },
  });
  const { status } = await authorize(new Request("http://localhost", { method: "POST", body: "client_id=cli" }));
  const lines = log.mock.calls.map((call) => call.arguments).join();
  assert.equal(status, 503);
  assert.match(lines, /pendingStore: its answer is not in a form/);
  assert.doesNotMatch(lines, /private word/);
});

test("a built-in store refuses arguments of the wrong form, keeps claims whole, and goes on working", async () => {
  for (const store of [createMemoryPendingStore(), inSqlite()]) {
    const handle = { id: "one", expires_at: Date.now() + 60_000, shard: 0 };
    const asked = { scope: "read", resource: "", at: 1, address: null, place: null };
    await store.put({ handle, client_id: "cli", user_code: null, asked, viewer: null, state: "pending" });
    for (const wrong of [() => store.get(7), () => store.put({ handle }), () => store.deny(handle, null)])
      await assert.rejects(wrong, /not in a form|must be text/);
    const claims = JSON.parse('{ "__proto__": { "admin": true }, "large": 1e300 }');
    assert.equal(await store.approve(handle, { subject: "a", scope: "read", claims }), "done");
    assert.deepEqual((await store.get(handle)).state.approved.claims, claims);
  }
});
