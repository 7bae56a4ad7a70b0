// KILLS=1000 runs it at full length.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createFsAuthStore } from "../../dist/client/index.js";
import { recordFor } from "../harness/provider.js";
import { folder, launch, output, sleep, times } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";

const KILLS = Number(process.env.KILLS ?? 10);

test(`workerd killed ${KILLS} times under traffic loses nothing that it acknowledged, and issues nothing twice`, {
  timeout: 60_000 * KILLS,
}, async (t) => {
  const server = await startServer({ LIFETIMES: { refresh_grace: 300, auth_code: 600 } });
  const totals = { accounts: 0, approvals: 0, grants: 0, revocations: 0, cutOff: 0 };

  /** One person's visit. Each step notes what was acknowledged, as a check to make after the restart. */
  async function visit(checks) {
    const [person, email] = [server.agent(), `${crypto.randomUUID()}@example.com`];
    await person.post("/auth/login/email", { email });
    const { code: mailed } = server.mails.findLast((mail) => mail.to === email);
    assert.equal((await person.post("/auth/login/code", { code: mailed })).status, 200);
    checks.push(["accounts", async () => assert.equal((await person.get("/auth/status")).json.email, email)]);

    const [left, taken] = [await person.start(), await person.start()];
    assert.equal((await person.approve(left)).status, 200);
    checks.push([
      "approvals",
      async () => assert.deepEqual([(await person.poll(left)).status, (await person.poll(left)).status], [200, 400]),
    ]);
    await person.approve(taken);
    let tokens = (await person.poll(taken)).json;
    checks.push([
      "grants",
      async () =>
        assert.deepEqual(
          [(await person.refresh(tokens)).status, (await person.poll(taken)).error],
          [200, "expired_token"],
        ),
    ]);
    tokens = (await person.refresh(tokens)).json;

    const code = await person.code();
    const { json } = await person.exchange(code);
    assert.equal((await person.post("/oauth/revoke", { client_id: "cli", token: json.refresh_token })).status, 200);
    checks.push([
      "revocations",
      async () =>
        assert.deepEqual(
          [(await person.refresh(json)).error, (await person.exchange(code)).error],
          ["invalid_grant", "invalid_grant"],
        ),
    ]);
  }

  for (let kill = 0; kill < KILLS; kill += 1) {
    const [checks, children] = [[], await output("ps", ["-A", "-o", "ppid=,pid=,comm="])];
    const [, workerd] = new RegExp(`^ *${process.pid} +(\\d+) .*workerd$`, "m").exec(children);
    let isKilled = false;
    const traffic = times(6, async () => {
      try {
        for (;;) await visit(checks);
      } catch (error) {
        if (!isKilled || error instanceof assert.AssertionError) throw error;
        totals.cutOff += 1;
      }
    });
    while (!checks.some(([kind]) => kind === "revocations")) await Promise.race([sleep(20), traffic]);
    await sleep((kill * 137) % 400);
    isKilled = true;
    process.kill(Number(workerd), "SIGKILL");
    await Promise.all([server.stop(), traffic]);
    await server.restart();
    await Promise.all(checks.map(([kind, check]) => check().then(() => totals[kind]++)));
  }
  assert.ok(totals.revocations >= KILLS);
  t.diagnostic(JSON.stringify(totals));
});

test(`a client killed ${KILLS} times as it writes leaves a whole auth.json`, async () => {
  const home = folder();
  const [path, record] = [join(home, "auth.json"), recordFor({ origin: "https://auth.example.com" })];
  const program = `import { createFsAuthStore } from "@postern/auth/client";
    const [store, record] = [createFsAuthStore(${JSON.stringify({ path })}), ${JSON.stringify(record)}];
    for (let n = 0; ; n += 1) { await store.save({ ...record, padding: "x".repeat(n % 2 ? 10 : 500000) }); if (n === 0) console.log("writing"); }`;
  for (let kill = 0; kill < KILLS; kill += 1) {
    const writer = launch(process.execPath, ["--input-type=module", "-e", program]);
    await writer.prints(/writing/).then(() => sleep(kill % 17));
    await writer.stop("SIGKILL");
    assert.deepEqual((await createFsAuthStore({ path }).load()).token, record.token);
  }
  await createFsAuthStore({ path }).clear();
  assert.deepEqual(readdirSync(home), []);
});
