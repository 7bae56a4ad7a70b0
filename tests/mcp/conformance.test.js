import assert from "node:assert/strict";
import { join } from "node:path";
import { describe, it } from "node:test";
import { pathToFileURL } from "node:url";
import { tool } from "../harness/consumer.js";
import { folder, freePort, launch } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";

const NODE_OPTIONS = `--import=${pathToFileURL(join(import.meta.dirname, "../harness/loopback-only.js"))}`;
const conformance = (...args) =>
  launch(tool(".bin/conformance"), [...args, "--spec-version", "2026-07-28"], { cwd: folder(), env: { NODE_OPTIONS } });
const asClient = (...args) =>
  conformance("client", "--command", `${process.execPath} ${join(import.meta.dirname, "driver.js")}`, ...args).ended;

it("the authorization scenarios pass against the Worker", async () => {
  const resource = "https://mcp.example.com/mcp";
  const server = await startServer({
    RESOURCES: [resource],
    REGISTRATION: { dynamic: true, metadata_documents: true },
  });
  const run = conformance(
    "authorization",
    "--url",
    server.issuer,
    "--client-id",
    "cli",
    "--resource",
    resource,
    "-p",
    await freePort(),
  );
  await fetch(await (await server.person()).consent((await run.prints(/(http\S+\/oauth\/authorize\?\S+)\s/))[1]));
  assert.match((await run.ended).stdout, /3 passed, 0 failed/);
});

it("our client passes the auth suite", async () => {
  const { status, stdout } = await asClient("--suite", "auth");
  assert.deepEqual([status, stdout.match(/✓ auth\//g)?.length], [0, 14], stdout);
});

describe("our client passes the scenarios that the suite leaves out", () => {
  const iss = ["supported", "not-advertised", "supported-missing", "wrong-issuer", "unexpected", "normalized"].map(
    (name) => `iss-${name}`,
  );
  for (const name of [
    "resource-mismatch",
    "offline-access-scope",
    "offline-access-not-supported",
    "authorization-server-migration",
    "metadata-issuer-mismatch",
    ...iss,
  ]) {
    it(name, async () => {
      const { status, stdout, stderr } = await asClient("--scenario", `auth/${name}`);
      assert.equal(status, 0, (stdout + stderr).slice(-3000));
    });
  }
});

describe("our client passes the scenarios of the extensions", { concurrency: 2 }, () => {
  for (const name of ["client-credentials-basic", "client-credentials-jwt", "wif-jwt-bearer", "dpop", "dpop-nonce"]) {
    it(name, async () => {
      const { status, stdout, stderr } = await asClient("--scenario", `auth/${name}`, "--force");
      assert.equal(status, 0, (stdout + stderr).slice(-3000));
      assert.match(stdout + stderr, /Passed: ([1-9]\d*)\/\1, 0 failed, 0 warnings/);
    });
  }
});
