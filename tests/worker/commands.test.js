import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { secretNames } from "../../pkg/cli/project/deploy/live.ts";
import { Agent } from "../harness/agent.js";
import { folder, freePort, launch, listen, root } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";

const npm = (script, ...args) => launch("npm", ["run", "--silent", script, "--", ...args]);

test("npm start signs the terminal in, and needs no prompt the next time", async () => {
  const [port, data] = [await freePort(), folder()];
  const first = npm("start", "--port", port, "--data", data);
  const [user_code] = await first.prints(/\b[A-Z]{4}-[A-Z]{4}\b/);
  const person = new Agent(`http://localhost:${port}`, "127.0.0.1");
  await person.post("/auth/login/email", { email: "you@example.com" });
  const [, code, url] = await first.prints(/you@example.com.*?: (\d{6}) (\S+)/);
  assert.deepEqual(JSON.parse(readFileSync(join(data, "outbox.jsonl"), "utf8")), {
    kind: "sign_in",
    channel: "email",
    to: "you@example.com",
    code,
    url,
  });
  await person.post("/auth/login/code", { code });
  await person.approve({ user_code });
  await first.prints(/Signed in as you@example.com/);
  const { stdout, stderr } = await first.stop("SIGINT");
  assert.doesNotMatch(stderr, /Error|^\s+at /m);
  // A first run has four steps and npm's own four lines before these.
  assert.ok((stdout + stderr).trimEnd().split("\n").length <= 25 - 8, stderr);

  const second = npm("start", "--port", port, "--data", data);
  await second.prints(/Signed in as you@example.com/);
  assert.doesNotMatch((await second.stop("SIGINT")).stderr, /Waiting for approval/);
});

test("npm start reads a config as PowerShell saves it, and names a wrong setting", async () => {
  const file = join(folder(), "config.json");
  writeFileSync(file, '\ufeff{\r\n "BRAND": { "primary_colour": "#123" }\r\n}', "utf16le");
  const { status, stderr } = await npm(
    "start",
    "--serve-only",
    "--port",
    await freePort(),
    "--data",
    folder(),
    "--config",
    file,
  ).ended;
  assert.equal(status, 1);
  assert.match(stderr, /BRAND.primary_colour: not a setting. Did you mean primary_color/);
});

test("npm start names a config in a legacy code page", async () => {
  const file = join(folder(), "config.json");
  writeFileSync(file, '{ "BRAND": { "service_name": "Café" } }', "latin1");
  const { status, stderr } = await npm("start", "--serve-only", "--data", folder(), "--config", file).ended;
  assert.equal(status, 1);
  assert.match(stderr, /neither UTF-8 nor UTF-16. Save it as UTF-8/);
});

test("npm start gives a bad flag and a port in use one line each", async () => {
  const { port } = new URL(await listen(() => {}));
  for (const [args, line] of [
    [["--prot", "1"], /^There is no flag "--prot". Usage: npm start .*\n$/],
    [["--port", port], /^Port \d+ is in use. Choose another: npm start -- --port 8788\n$/],
  ]) {
    const { status, stderr } = await npm("start", ...args).ended;
    assert.deepEqual([status, line.test(stderr)], [1, true], stderr);
  }
});

test("a step of the build is one line, and its whole log if it fails", async () => {
  const program = 'await (await import("./scripts/steps.ts")).step("Tools", "tools")';
  const step = (env) => launch(process.execPath, ["--input-type=module", "-e", program], { env }).ended;
  assert.match((await step({})).stderr, /^Tools… (\d+% )*done in \d+ s\n$/);
  const { status, stderr } = await step({ CARGO_BUILD_JOBS: "0" });
  assert.equal(status, 1);
  assert.match(stderr, /^Tools… failed\nerror: jobs may not be 0\nFailed: cargo build/);
});

test("npm run deploy gives its help, or names a bad flag, before it builds", async () => {
  const unbuilt = folder();
  for (const name of ["package.json", "scripts", "pkg"])
    cpSync(join(root, name), join(unbuilt, name), { recursive: true });
  symlinkSync(join(root, "node_modules"), join(unbuilt, "node_modules"));
  const deploy = (flag) => launch(process.execPath, ["scripts/deploy.ts", flag], { cwd: unbuilt }).ended;
  const [help, bad] = await Promise.all([deploy("--help"), deploy("--env")]);
  assert.match(help.stdout, /^Usage: postern deploy/, help.stderr);
  assert.deepEqual([help.status, bad.status, bad.stderr], [0, 1, "Nothing was deployed. --env needs a value.\n"]);
});

test("npm run deploy refuses a loopback issuer", async () => {
  const { status, stderr } = await npm("deploy", "--dry-run").ended;
  assert.equal(status, 1);
  assert.match(stderr, /Nothing was deployed. ISSUER/);
});

test("npm run deploy names what is still to be set, and its bundle runs", async () => {
  const [config, out] = [join(folder(), "wrangler.toml"), folder()];
  const settings = readFileSync(join(root, "wrangler.toml"), "utf8").replace(
    "http://localhost:8787",
    "https://auth.example.com",
  );
  writeFileSync(config, settings.replace('"dist/', `"${root}/dist/`));
  const { status, stderr } = await npm("deploy", "--dry-run", "--config", config, "--outdir", out).ended;
  assert.equal(status, 0, stderr);
  assert.match(stderr, /Still to set:\n- SIGN_IN.allow.*\n- Mail.*\n- A route/);
  const server = await startServer(
    {},
    {
      main: join(
        out,
        readdirSync(out).find((name) => name.endsWith(".js")),
      ),
    },
  );
  assert.ok((await (await server.person()).tokens()).access_token);
});

test("a failed listing of secrets is never taken for having none", () => {
  assert.deepEqual(secretNames({ status: 0, stdout: '[\n{"name":"ROOT_SECRET"}]' }), ["ROOT_SECRET"]);
  assert.deepEqual(secretNames({ status: 1, stderr: 'Worker "postern" not found.' }), []);
  assert.throws(() => secretNames({ status: 1, stdout: "", stderr: "fetch failed" }), /wrangler login/);
});
