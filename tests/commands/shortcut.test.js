// `postern token` may answer without the Rust client, and must then say what the client would.
import assert from "node:assert/strict";
import { cpSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { folder, root, times } from "../harness/scratch.js";
import { home, issuer, now, recordAt } from "./scene.js";

const { origin } = await issuer();
// With the rest of the command taken away, only the shortcut can print anything.
const alone = folder();
cpSync(join(root, "dist/cli"), alone, { recursive: true });
cpSync(join(root, "package.json"), join(alone, "package.json"));
rmSync(
  join(
    alone,
    readdirSync(alone).find((name) => name.startsWith("postern-")),
  ),
);

async function answers(record, flags = [], env = {}) {
  const at = home({ env });
  at.write(record);
  const quick = await home({ script: join(alone, "main.js"), config: at.env.XDG_CONFIG_HOME, env }).run(
    "token",
    ...flags,
  );
  return [quick.stdout.trim(), quick.stdout && (await at.json("token", ...flags)).access_token];
}

test("it answers in the plain cases, as the client does", async () => {
  const cases = [
    [recordAt(origin)],
    [recordAt("https://auth.example.com/tenant", { expires_at: undefined, scope: "a b" }, { resource: "urn:r" })],
    [recordAt(origin), ["--issuer", origin, "--client-id", "cli", "--profile", "Default"]],
  ];
  assert.deepEqual(await times(3, (n) => answers(...cases[n])), Array(3).fill(["at-0", "at-0"]));
});

test("it leaves every doubt to the client", async () => {
  const cases = [
    [recordAt(origin, { expires_at: now() + 50 })],
    [recordAt(origin, { expires_at: (now() - 5) * 1000 })],
    [recordAt(origin, { expires_at: undefined, expires_in: 5 })],
    [recordAt(origin, { access_token: "a\nb" })],
    [recordAt(origin, {}, { issued_at: now() + 300 })],
    [recordAt(origin, {}, { version: 2 })],
    [recordAt(origin, {}, { dpop_x: "x" })],
    [recordAt(origin, {}, { grant_type: "client_credentials" })],
    [recordAt("http://auth.example.com")],
    [recordAt(origin), ["--scope", "more"]],
    [recordAt(origin), ["--profile", "other"]],
    [recordAt(origin), ["--client-id", "other"]],
    [recordAt(origin), [], { POSTERN_ISSUER: "https://other.example" }],
    [recordAt(origin), [], { POSTERN_TOKEN: "given" }],
  ];
  assert.deepEqual(await times(cases.length, (n) => answers(...cases[n])), Array(14).fill(["", ""]));
});
