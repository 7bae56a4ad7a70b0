// The key chain, on a real Secret Service with a bus of its own.
import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createKeychainAuthStore } from "../../dist/client/index.js";
import { eventually, filesUnder, folder, launch, output, times } from "../harness/scratch.js";
import { home, issuer, program, recordAt } from "./scene.js";

const [server, place] = [await issuer(), folder()];
const WHERE = ["--issuer", server.origin, "--client-id", "cli"];
const bus = { DBUS_SESSION_BUS_ADDRESS: `unix:path=${place}/bus` };
const env = { ...bus, HOME: place, XDG_DATA_HOME: place, XDG_RUNTIME_DIR: place };
writeFileSync(
  join(place, "bus.conf"),
  `<busconfig><type>session</type><listen>${bus.DBUS_SESSION_BUS_ADDRESS}</listen><policy context="default">
  <allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy></busconfig>`,
);
await launch("dbus-daemon", ["--nofork", "--print-address", `--config-file=${place}/bus.conf`], { env }).prints(
  /unix:/,
);
const daemon = launch("gnome-keyring-daemon", ["--foreground", "--unlock", "--components=secrets"], { env });
daemon.child.stdin.end("a password");
const search = (service) => launch("secret-tool", ["search", "--all", "service", service], { env }).ended;
await eventually(async () => (await search("none")).stderr === "");

const keysOf = async (service) => (await search(service)).stdout.match(/^secret = .*/gm) ?? [];
const textIn = (at) =>
  filesUnder(at.folder)
    .map((path) => readFileSync(path, "utf8"))
    .join();

test("an existing file moves in whole, renews once among processes, and leaves nothing at logout", async () => {
  const at = home({ env: bus });
  const record = recordAt(server.origin, { id_token: "x".repeat(9000) }, { later: [1] });
  at.write(record);
  assert.equal((await at.json("login", "--keychain")).store, "keychain");
  assert.deepEqual([existsSync(at.pathOf()), /[ar]t-0/.test(textIn(at)), server.requests], [false, false, []]);
  assert.match((await at.run("status")).stdout, /auth\.keychain\.json, encrypted with a key in the key chain/);
  Object.assign(process.env, bus, { XDG_CONFIG_HOME: at.env.XDG_CONFIG_HOME });
  const store = createKeychainAuthStore({ host: "postern" });
  assert.deepEqual(await store.load(), record);

  await store.save(recordAt(server.origin, { expires_at: 1 }));
  assert.deepEqual(
    (await times(3, () => at.run("token"))).map((it) => it.stdout + it.stderr),
    Array(3).fill("at-1\n"),
  );
  assert.deepEqual([server.to("/token").length, (await keysOf("postern")).length], [1, 1]);
  await at.run("logout");
  assert.deepEqual([server.to("/revoke")[0].params.token, await keysOf("postern")], ["rt-1", []]);

  await at.run("login", "--no-wait", ...WHERE);
  assert.doesNotMatch(textIn(at), /dc-secret/);
  assert.equal((await at.json("login", "--resume")).store, "keychain");
});

test("a plain file that an older release wrote meanwhile wins, and the encrypted sign-in is not lost", async () => {
  const script = program(
    `require("@postern/auth/cli").createAuthCommands({ name: "older", keychain: true }).run(process.argv.slice(2))`,
    "cjs",
  );
  const at = home({ script, name: "older", env: bus });
  await at.run("login", ...WHERE);
  at.write(recordAt("https://other.example"));
  const { stdout, stderr } = await at.run("token");
  const [, aside] = /which is now in (.*)\./.exec(stderr);
  assert.deepEqual([stdout, existsSync(aside), (await keysOf("older")).length], ["at-0\n", true, 2]);
});

test("with no key chain it says so before it prompts, and uses the plain file only if allowed", async () => {
  const at = home();
  const refused = await at.run("login", "--keychain", ...WHERE);
  assert.deepEqual(
    [refused.status, /^store_error: The key chain/.test(refused.stderr), /BCDF/.test(refused.stderr)],
    [1, true, false],
  );
  const allowed = await at.run("login", "--keychain", "--allow-plain-file", ...WHERE);
  assert.equal(allowed.stderr.match(/Warning: .*key chain.*plain file/g).length, 1);
  assert.match((await at.run("status")).stdout, /The token is in the plain file/);
  assert.equal((await at.run("login", "--keychain")).status, 1);
  assert.equal((await at.run("token")).stdout, "at-1\n");
  assert.equal((await at.with(bus).json("login", "--keychain")).store, "keychain");
});

test("with its keys lost, a profile can sign out and in again, but not by a logout for another server", async () => {
  const at = home({ name: "lost", env: bus });
  const run = (...args) => at.run(...args, "--host", "lost");
  await run("login", "--keychain", "--no-wait", ...WHERE);
  await run("login", "--resume");
  await launch("secret-tool", ["clear", "service", "lost"], { env }).ended;
  await at.with({ POSTERN_ISSUER: "https://other.example" }).run("logout", "--host", "lost");
  const isKept = existsSync(join(at.folder, "auth.keychain.json"));
  await run("logout");
  assert.deepEqual([isKept, (await run("login", "--no-wait", ...WHERE)).stderr], [true, ""]);
});

test("a copy of the encrypted file and its original sign out apart", async () => {
  const at = home({ name: "copied", env: bus });
  const run = (where, ...args) => where.run(...args, "--host", "copied");
  const copyOf = () => {
    const copy = home({ name: "copied", env: bus });
    cpSync(at.folder, copy.folder, { recursive: true });
    return copy;
  };
  await run(at, "login", "--keychain", ...WHERE);
  const [unused, used, linked] = [copyOf(), copyOf(), home({ name: "copied", env: bus })];
  await run(unused, "logout");
  assert.equal((await run(at, "token")).stdout, "at-1\n");

  await run(used, "login", "--force");
  // A link is no copy.
  symlinkSync(at.folder, linked.folder);
  await run(linked, "logout");
  assert.deepEqual([(await run(used, "token")).stdout, (await keysOf("copied")).length], ["at-1\n", 1]);
  await run(used, "logout");
  assert.deepEqual(await keysOf("copied"), []);
});

test("Git's question about another host does not reach the key chain", async () => {
  const at = home({ name: "git", env: bus });
  const ask = async (where, url) => {
    const { protocol, host } = new URL(url);
    const helper = where.start("git-credential", "get", "--host", "git");
    helper.child.stdin.end(`protocol=${protocol.slice(0, -1)}\nhost=${host}\n\n`);
    const { status, stdout, stderr } = await helper.ended;
    return [status, /^password=(.*)/m.exec(stdout)?.[1] ?? stderr.split(":")[0]];
  };
  const more = ["--resource", "https://api.example/v1", "--git-host", "own.example"];
  await at.run("login", "--keychain", "--host", "git", ...WHERE, ...more);
  const own = [server.origin, "https://api.example", "https://own.example"];
  assert.deepEqual(await times(3, (n) => ask(at, own[n])), Array(3).fill([0, "at-1"]));
  const away = at.with({ DBUS_SESSION_BUS_ADDRESS: `unix:path=${place}/none` });
  assert.deepEqual(await ask(away, server.origin), [1, "store_error"]);
  assert.deepEqual(await ask(away, "https://other.example"), [0, ""]);

  // An earlier release wrote neither field.
  const path = join(at.folder, "auth.keychain.json");
  const { origins, owner, ...earlier } = JSON.parse(readFileSync(path, "utf8"));
  writeFileSync(path, JSON.stringify(earlier));
  assert.deepEqual(await ask(at, server.origin), [0, "at-1"]);
  await at.run("logout", "--host", "git");
  assert.deepEqual(await keysOf("git"), []);

  at.write(recordAt(server.origin));
  assert.deepEqual(await ask(away, "https://other.example"), [0, ""]);
});

test("a key chain that is silent, has lost the key or is locked is named, and the file stays", async () => {
  const at = home({ name: "stuck", env: bus });
  await at.run("login", "--keychain", "--host", "stuck", ...WHERE);
  const [path, run] = [join(at.folder, "auth.keychain.json"), (...args) => at.run(...args, "--host", "stuck")];
  const sealed = readFileSync(path, "utf8");

  const script = program(`import { createKeychainAuthStore } from "@postern/auth/client";
    await createKeychainAuthStore({ host: "stuck", timeoutMs: 500 }).load().catch((error) => console.log(error.message));`);
  daemon.child.kill("SIGSTOP");
  const silent = await home({ script, config: at.env.XDG_CONFIG_HOME, env: bus }).run();
  daemon.child.kill("SIGCONT");
  assert.match(silent.stdout, /did not answer in 0.5 s/);

  writeFileSync(path, sealed.replace("token file", "another file"));
  assert.match((await run("token")).stderr, /does not have the token file's key/);
  writeFileSync(path, sealed);

  const lock = ["org.freedesktop.Secret.Service.Lock", "array:objpath:/org/freedesktop/secrets/collection/login"];
  await output("dbus-send", ["--print-reply", "--dest=org.freedesktop.secrets", "/org/freedesktop/secrets", ...lock], {
    env,
  });
  assert.match((await run("token")).stderr, /^store_error: The key chain is locked/);
  assert.equal(readFileSync(path, "utf8"), sealed);
  assert.match((await run("logout")).stderr, /Signed out here, but the server could not be told/);
  assert.deepEqual(readdirSync(at.folder), ["auth-settings.json"]);
});
