// Several sign-ins side by side.
import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createFsAuthStore, resolveAuthFilePath } from "../../dist/client/index.js";
import { TOKEN } from "../harness/provider.js";
import { sleep, tally, times } from "../harness/scratch.js";
import { home, issuer, recordAt } from "./scene.js";

const rotating = ({ params }) =>
  sleep(300).then(() => ({ body: { ...TOKEN, access_token: `after-${params.refresh_token}` } }));
const [one, two] = [await issuer({ "/token": rotating }), await issuer()];

test("a profile is chosen by flag, then variable, then switch, and logout ends only that one", async () => {
  const at = home();
  at.write(recordAt(one.origin));
  const login = await at.run("login", "--profile", " Work", "--issuer", two.origin, "--client-id", "cli");
  assert.match(login.stderr, /postern switch work/);
  assert.doesNotMatch(login.stderr, /Warning/);
  // With --json the Rust client answers, and without it perhaps the shortcut.
  const token = async (where, ...flags) => {
    const [plain, json] = await Promise.all([where.run("token", ...flags), where.json("token", ...flags)]);
    assert.equal(plain.stdout.trim(), json.access_token ?? "");
    return plain.stdout.trim();
  };
  assert.deepEqual([await token(at), await token(at, "--profile=WORK")], ["at-0", "at-1"]);
  await at.run("switch", "work");
  const named = at.with({ POSTERN_PROFILE: "default" });
  assert.deepEqual(
    [await token(at), await token(named), await token(named, "--profile", "work")],
    ["at-1", "at-0", "at-1"],
  );
  assert.equal(
    (await at.run("profiles")).stdout,
    `  default  signed in at ${one.origin}\n* work     signed in at ${two.origin}\n`,
  );
  assert.match((await at.run("switch", "wrok")).stderr, /no profile wrok. Choose one of default, work/);
  await at.run("logout");
  assert.deepEqual([two.to("/revoke").length, one.to("/revoke").length, await token(at)], [1, 0, ""]);
  assert.equal(await token(named), "at-0");
});

test("the default profile is auth.json alone, and the library finds each profile's file", async () => {
  const at = home();
  await at.run("login", "--issuer", two.origin, "--client-id", "cli");
  assert.deepEqual(readdirSync(at.folder), ["auth.json"]);
  assert.deepEqual(Object.keys(at.read()).sort(), ["client_id", "endpoint", "host", "issued_at", "token", "version"]);
  assert.deepEqual([(await at.json("status")).store, (await at.json("status")).path], ["file", at.pathOf()]);
  process.env.XDG_CONFIG_HOME = at.env.XDG_CONFIG_HOME;
  await createFsAuthStore({ host: "postern", profile: "constructor" }).save(recordAt(one.origin));
  assert.equal(resolveAuthFilePath({ host: "postern", profile: "constructor" }), at.pathOf("constructor"));
  assert.equal((await at.json("token", "--profile", "constructor")).access_token, "at-0");
  for (const profile of ["../x", "a/b", "a b", ".", "nul", "x.", "a".repeat(65)]) {
    await assert.rejects(createFsAuthStore({ host: "postern", profile }).load(), /cannot name a profile/);
  }
});

test("ten processes on two profiles make one refresh for each", async () => {
  const at = home();
  for (const profile of [undefined, "b"])
    at.write(recordAt(one.origin, { expires_at: 1, refresh_token: profile ?? "a" }), profile);
  const ended = await times(10, (n) => at.run("token", "--profile", n % 2 ? "b" : "default"));
  assert.deepEqual(tally(ended.map(({ stdout, stderr }) => stdout + stderr)), { "after-a\n": 5, "after-b\n": 5 });
  assert.deepEqual(tally(one.to("/token").map(({ params }) => params.refresh_token)), { a: 1, b: 1 });
});

test("logout for another server, and a list with a damaged profile in it, change nothing", async () => {
  const at = home();
  at.write(recordAt(one.origin));
  at.write('{\n"version": 1,\n oops', "broken");
  for (const flags of [[], ["--client-id", "cli"]]) {
    assert.match((await at.run("logout", "--issuer", two.origin, ...flags)).stderr, /another one.*It stays/);
  }
  const { profiles } = await at.json("profiles");
  assert.deepEqual([profiles[0].signed_in, /line 3/.test(profiles[1].error)], [true, true]);
  assert.match(readFileSync(at.pathOf("broken"), "utf8"), /oops/);
});

test("damaged settings stop the command, which does not fall back to another account", async () => {
  const at = home();
  at.write(recordAt(one.origin));
  writeFileSync(join(at.folder, "auth-settings.json"), '{\n"version": 1,\n"current": work\n}');
  const { status, stdout, stderr } = await at.run("token");
  assert.deepEqual([status, stdout, /auth-settings.json .*line 3/.test(stderr)], [1, "", true]);
});

test("Ctrl-C in the middle of a renewal does not lose the new token", async () => {
  const at = home();
  const interrupting = () =>
    token.child.kill("SIGINT") && sleep(200).then(() => ({ body: { ...TOKEN, refresh_token: "rt-1" } }));
  at.write(recordAt((await issuer({ "/token": interrupting })).origin, { expires_at: 1 }));
  const token = at.start("token");
  assert.deepEqual([(await token.ended).status, at.read().token.refresh_token], [130, "rt-1"]);
});
