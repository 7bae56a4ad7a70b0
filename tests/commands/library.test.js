// `createAuthCommands`: a program's own commands, alone and under other people's parsers.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createAuthCommands } from "../../dist/cli/index.js";
import { root } from "../harness/scratch.js";
import { acme, home, issuer, NODE_20, program, recordAt } from "./scene.js";

const [server, staging] = [await issuer({ "/api": (seen) => ({ body: seen.headers.authorization }) }), await issuer()];
const options = { name: "acme", issuer: server.origin, clientId: "cli", scope: ["read"], version: "3.1.4" };
const script = acme(options);
const own = (env) => home({ script, name: "acme", env });

test("it signs in with no flags, and speaks and listens only in the program's name", async () => {
  const at = own({ POSTERN_TOKEN: "not ours", POSTERN_PROFILE: "other" });
  assert.match((await at.run("token")).stderr, /Run "acme login"/);
  assert.equal((await at.run("login")).stdout, `Signed in at ${server.origin} (read)\n`);
  assert.equal((await at.run("token")).stdout, "at-1\n");
  assert.equal((await at.with({ ACME_TOKEN: " Bearer given\n" }).run("token")).stdout, "given\n");
  assert.equal((await at.run("--version")).stdout, "3.1.4\n");
  const { stdout } = await at.run("--help");
  assert.match(stdout, /Usage: acme <command>[\s\S]*ACME_PROFILE/);
  assert.doesNotMatch(stdout, /postern|pair|--host/i);
  assert.equal((await at.run("pair")).status, 2);
});

test("postern has a version, names the operator's commands, and has help for each of its own", async () => {
  const at = home();
  const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  assert.equal((await at.run("--version")).stdout, `${version}\n`);
  const names = (await at.run("--help")).stdout.match(/(?<=^ {2})\w[\w-]+/gm);
  assert.deepEqual([names.length, names.slice(9)], [14, ["admin", "init", "dev", "deploy", "doctor"]]);
  for (const name of names.slice(0, 9))
    assert.ok((await at.run(name, "-h")).stdout.startsWith(`Usage: postern ${name} `));
  assert.doesNotMatch((await at.run("help", "token")).stdout, /--device/);
  assert.match((await at.run("status", "--workload")).stderr, /status does not take --workload/);
});

test("a profile remembers another server, and a build for another server does not take this one's token", async () => {
  const at = own();
  at.write(recordAt(staging.origin));
  assert.deepEqual([(await at.run("token")).stdout, (await at.run("logout")).stdout], ["", "Not signed in there.\n"]);
  await at.run("login", "--profile", "staging", "--issuer", staging.origin);
  assert.equal((await at.json("status", "--profile", "staging")).issuer, staging.origin);
  const { stderr } = await at.run("login");
  assert.equal(stderr.split(`replaces the one at ${staging.origin}`).length, 2);
  assert.ok(stderr.search(/own profile/) < stderr.search(/BCDF-GHJK/));
  await at.run("login", "--issuer", staging.origin);
  await at.run("logout");
  assert.equal((await at.json("login")).issuer, server.origin);
});

test("it fits under Commander, and under yargs in CommonJS, and gives the other commands their token", async () => {
  const made = `const auth = createAuthCommands(${JSON.stringify({ ...options, command: "acme auth" })});
    const whoami = async () => console.log(await auth.getAccessToken(), await (await auth.fetch("${server.origin}/api")).text());`;
  const commander =
    program(`import { createAuthCommands } from "@postern/auth/cli"; import { program } from "commander"; ${made}
    program.enablePositionalOptions();
    program.command("auth").argument("[args...]").helpOption(false).allowUnknownOption().passThroughOptions()
      .action(async (args) => { process.exitCode = await auth.run(args); });
    program.command("whoami").action(whoami);
    await program.parseAsync();`);
  const yargs = program(
    `const { createAuthCommands } = require("@postern/auth/cli"); ${made}
    require("yargs")(process.argv.slice(2))
      .command("auth", "Sign in and out", (it) => it.help(false).version(false), async () => {
        process.exitCode = await auth.run(process.argv.slice(3));
      })
      .command("whoami", "", {}, whoami).parse();`,
    "cjs",
  );
  for (const script of [commander, yargs]) {
    const at = home({ script, name: "acme" });
    const refused = await at.run("auth", "token", "--json");
    assert.deepEqual([refused.status, /Run "acme auth login"/.test(refused.stderr)], [1, true]);
    assert.match((await at.run("auth", "login", "--help")).stdout, /^Usage: acme auth login/);
    assert.match((await at.run("whoami")).stderr, /sign_in_required: .*Run "acme auth login"/);
    await at.run("auth", "login", "--device");
    assert.equal((await at.run("whoami")).stdout, "at-1 Bearer at-1\n");
    assert.equal((await at.run("auth", "exec", "--", "printenv", "-0", "ACME_TOKEN")).stdout, "at-1\0");
  }
});

test("run leaves no signal handler behind, and a program needs a name", async (t) => {
  t.mock.method(console, "log", () => {});
  const before = process.listenerCount("SIGINT");
  assert.equal(await createAuthCommands(options).run(["help"]), 0);
  assert.equal(process.listenerCount("SIGINT"), before);
  assert.throws(() => createAuthCommands({ name: " " }), { code: "invalid_config" });
});

test("exec passes the arguments as they are, and ends as its command does", async () => {
  const at = home();
  assert.deepEqual([(await at.run("exec", "--", "echo", "ran")).stdout, (await at.run("exec")).status], ["", 2]);
  at.write(recordAt(server.origin, { expires_at: 1 }));
  const shown = "console.log(process.env.POSTERN_TOKEN, process.argv.slice(1).join('|')); process.exit(7)";
  assert.deepEqual(await at.run("exec", NODE_20, "-e", shown, "--", "--json", "$HOME; a b"), {
    status: 7,
    stdout: "at-1 --json|$HOME; a b\n",
    stderr: "",
  });
  assert.equal((await at.run("exec", "--", "no-such-program")).status, 127);
  const sleeper = at.start("exec", "--", "sh", "-c", "echo up; exec sleep 30");
  await sleeper.prints(/up/);
  sleeper.child.kill("SIGTERM");
  assert.equal((await sleeper.ended).status, 143);
});

test("fetch with nobody signed in begins no sign-in at the server that a resource names, and says to log in", async () => {
  const api = await issuer({
    "/mcp": { status: 401, headers: { "www-authenticate": "Bearer" } },
    "/.well-known/oauth-protected-resource": (_, own) => ({ body: { resource: own, authorization_servers: [own] } }),
    "/register": { status: 400, body: { error: "invalid_client_metadata" } },
  });
  process.env.XDG_CONFIG_HOME = own().env.XDG_CONFIG_HOME;
  const auth = createAuthCommands({ name: "acme", resource: `${api.origin}/mcp` });
  await assert.rejects(auth.fetch(`${api.origin}/mcp`), /sign_in_required: .*Run "acme login"/);
  assert.equal(api.requests.length, 1);
});
