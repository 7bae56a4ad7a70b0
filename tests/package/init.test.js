// From the tarball to a token, on Node 20 and with no Rust in reach.
import assert from "node:assert/strict";
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { experimental_readRawConfig } from "wrangler";
import { Agent } from "../harness/agent.js";
import { tool } from "../harness/consumer.js";
import { atEnd, folder, freePort, launch, listen, output } from "../harness/scratch.js";
import { inTerminal } from "../harness/terminal.js";

const [home, bin, node20] = [folder(), folder(), tool("node20/bin/node")];
const project = join(home, "acme-auth");
const tarball = join(home, (await output("npm", ["pack", "--silent", "--pack-destination", home])).trim());
symlinkSync(node20, join(bin, "node"));
for (const name of ["npm", "npx", "sh"]) {
  symlinkSync(realpathSync((await output("sh", ["-c", `command -v ${name}`])).trim()), join(bin, name));
}
const env = { PATH: bin, XDG_CONFIG_HOME: folder(), npm_config_prefer_offline: "true" };
const read = (...path) => readFileSync(join(...path), "utf8");

// npx keeps what it installed for each tarball, and this one's path never comes again.
const kept = join((await output("npm", ["config", "get", "cache"])).trim(), "_npx");
atEnd(() => {
  for (const path of (existsSync(kept) ? readdirSync(kept) : []).map((name) => join(kept, name))) {
    const isOwn = existsSync(join(path, "package.json")) && read(path, "package.json").includes(home);
    if (isOwn) rmSync(path, { recursive: true });
  }
});

test("three commands lead from the tarball to a token", async (t) => {
  const [start, port] = [Date.now(), await freePort()];
  const init = ["--yes", "--package", tarball, "postern", "init", "acme-auth", "--yes"];
  const made = await launch("npx", init, { cwd: home, env }).ended;
  assert.equal(made.status, 0, made.stderr);
  assert.match(
    made.stderr,
    /^Wrote the project.*\nInstalling.* done in \d+ s\n\nNext:\n\n {2}cd acme-auth && npm run dev\n/,
  );
  rmSync(tarball);

  const dev = launch("npm", ["run", "dev", "--", "--port", port], { cwd: project, env });
  const [line] = await dev.prints(/npx .*postern login .*(?=\n)/);
  const login = launch("sh", ["-c", line], { cwd: project, env });
  const [user_code] = await login.prints(/\b[A-Z]{4}-[A-Z]{4}\b/);
  const person = new Agent(`http://localhost:${port}`, "127.0.0.1");
  await person.post("/auth/login/email", { email: "you@example.com" });
  await person.post("/auth/login/code", { code: (await dev.prints(/Mail to you@example.com.*?: (\d{6})/))[1] });
  await person.approve({ user_code });
  assert.match((await login.ended).stdout, /^Signed in as you@example.com/);
  t.diagnostic(`${Math.round((Date.now() - start) / 1000)} s from the tarball to a token`);

  const far = await new Agent(person.issuer).start({ client_id: "acme-cli", can_confirm: true });
  assert.match((await person.approve(far)).json.confirmation_code, /^\d{6}$/);
  assert.doesNotMatch((await dev.stop("SIGINT")).stderr, /Error|^\s+at /m);
});

const installed = join(project, "node_modules/@postern/auth");
const postern = (args, { start = launch, cwd = home, ...more } = {}) =>
  start(node20, [join(installed, "dist/cli/main.js"), ...args], { cwd, env, ...more });

test("run by Node 20 itself, dev changes to the project's Node, and reads a client's secret from .dev.vars", async () => {
  writeFileSync(
    join(project, ".dev.vars"),
    `CLIENTS='[{ "id": "api", "secret_var": "API_SECRET" }]'\nAPI_SECRET=local`,
  );
  const dev = postern(["dev", "--port=0"], { cwd: project });
  const [, issuer] = await dev.prints(/--issuer (\S+) --client-id api\n/);
  assert.ok(await new Agent(issuer).start({ client_id: "api", client_secret: "local" }));
  dev.child.kill("SIGTERM");
  await dev.ended;
  await assert.rejects(fetch(issuer));
});

test("the answers become a project that passes the deploy's checks", async () => {
  const asking = postern(["init", join(project, "asked"), "--no-install"], { start: inTerminal, env: process.env });
  for (const [question, answer] of [
    [/called\? \(Asked\)/, 'Café "Zoë" \\ Co'],
    [/use\? \(cafe-zoe-co-cli\)/, ""],
    [/public URL/, "http://auth.example.com"],
    [/must be a public https URL/, " Auth.Example.com/ "],
    [/email address/, "you@example.com"],
  ]) {
    await asking.prints(question);
    asking.child.stdin.write(`${answer}\n`);
  }
  assert.equal((await asking.ended).status, 0);
  const { vars, routes } = experimental_readRawConfig({ config: join(project, "asked/wrangler.toml") }).rawConfig;
  assert.deepEqual(
    [vars.BRAND.service_name, vars.ISSUER, routes[0].pattern, vars.SIGN_IN.admins[0], vars.DEVICE.far_approval],
    ['Café "Zoë" \\ Co', "https://auth.example.com", "auth.example.com", "you@example.com", "confirm"],
  );
  const { status, stderr } = await postern(["deploy", "--dry-run"], { cwd: join(project, "asked") }).ended;
  assert.equal(status, 0, stderr);
  assert.match(stderr, /Still to set:\n- Mail.*\n$/);
});

test("a project depends on the package as it was installed, and on a copy if its tarball is gone", async () => {
  const copy = JSON.parse(read(project, "package.json")).dependencies["@postern/auth"];
  assert.match(copy, /^file:vendor\/.*\.tgz$/);
  for (const [spec, wanted = spec] of [["^0.1.0"], ["https://example.com/auth.tgz"], ["file:gone.tgz", copy]]) {
    writeFileSync(join(project, "package.json"), JSON.stringify({ devDependencies: { "@postern/auth": spec } }));
    const made = folder();
    const { stderr } = await postern(["init", made, "-y", "--no-install"]).ended;
    assert.equal(JSON.parse(read(made, "package.json")).dependencies["@postern/auth"], wanted, stderr);
    if (wanted === copy)
      assert.match(await output("tar", ["-tf", join(made, copy.slice(5))]), /dist\/worker\/index.js/);
  }
});

test("each mistake gets one line with its cause and its fix, and changes nothing", async () => {
  const [full, { port }] = [folder(), new URL(await listen(() => {}))];
  writeFileSync(join(full, "README.md"), "mine");
  const cases = [
    [["init", full, "--yes"], /is not empty: it has "README.md". Name a new or empty folder/],
    [["init", join(full, "README.md"), "--yes"], /is a file/],
    [["init", "new"], /no terminal.*--yes/],
    [["init", "--yes"], /Name the project's folder/],
    [["init", "new", "--yse"], /no flag "--yse". Usage: postern init/],
    [["init", "new", "--yes", "--admin", "me"], /--admin must be an email address/],
    [["init", "new", "--yes", "--issuer", "https://example.com/$(id)"], /--issuer must be a public https URL/],
    [["init", "new", "--yes", "--issuer", "a`id`.example.com"], /--issuer must be a public https URL/],
    [["dev", "--port"], /--port needs a value/],
    [["dev", "--port", "80a"], /--port must be a number/],
    [["dev", "--port", port], /is in use. Choose another: postern dev --port 8788/],
  ];
  assert.equal(cases.length, 11);
  const says = async (args, line, cwd) => {
    const { status, stdout, stderr } = await postern(args, { cwd }).ended;
    assert.deepEqual([status > 0, stdout, stderr.split("\n").length, line.test(stderr)], [true, "", 2, true], stderr);
  };
  for (const [args, line] of cases) await says(args, line, home);
  assert.deepEqual(
    [readdirSync(full), read(full, "README.md"), existsSync(join(home, "new"))],
    [["README.md"], "mine", false],
  );

  await says(["dev", "--port=0"], /no wrangler.toml in .* postern init DIR/, full);
  rmSync(join(project, "node_modules/node"), { recursive: true });
  await says(["dev", "--port=0"], /Wrangler needs Node 22.*this is 20.*npm install .*node@24/, project);
  rmSync(join(project, "node_modules/wrangler"), { recursive: true });
  await says(["deploy"], /Wrangler is not installed.*npm install .*wrangler@4/, project);
});

test("with no npm, init says so and leaves the project to be installed", async () => {
  writeFileSync(join(project, "package.json"), '{ "dependencies": { "@postern/auth": "0.1.0" } }');
  const made = folder();
  mkdirSync(join(made, ".git"));
  const { status, stderr } = await postern(["init", made, "--yes"], { env: { PATH: folder() } }).ended;
  assert.deepEqual([status, existsSync(join(made, "wrangler.toml"))], [1, true]);
  assert.match(stderr, /\nnpm is not on PATH.*run "npm install" in .*\n$/);
});
