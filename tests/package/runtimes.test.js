import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import * as vite from "vite";
import webpack from "webpack";
import { modulesOf } from "../../scripts/local/server.ts";
import { newPage } from "../harness/browser.js";
import { install, remotePerson, tool } from "../harness/consumer.js";
import { atEnd, folder, output, root, serveFiles } from "../harness/scratch.js";
import { outbound, startServer } from "../harness/server.js";
import { PASSED } from "./suite.js";

const [{ project }, server] = await Promise.all([install(), startServer()]);
const where = JSON.stringify({ issuer: server.issuer, person: await remotePerson(await server.person()) });
const write = (name, text) => writeFileSync(join(project, name), text);
const IMPORTS = 'import * as client from "@postern/auth/client"; import { suite } from "./suite.js";';
cpSync(join(import.meta.dirname, "suite.js"), join(project, "suite.js"));

// Runtimes with files also use the file store, its lock and the loopback listener.
const withFiles = `async function onDesktop(client, guard, { issuer, person }) {
  const openBrowser = async (url) => fetch(await (await fetch(person + "/consent/" + encodeURIComponent(url))).text());
  const flow = client.createPkceFlow({ host: "acme", issuer, clientId: "cli", store: client.createFsAuthStore(), openBrowser, onAuthorizeUrl() {} });
  const headers = { authorization: "Bearer " + (await flow.run().then(flow.getAccessToken)) };
  return (await guard.createGuard({ issuer, audience: issuer }).check({ headers })).clientId;
}`;
const report = `console.log(await suite(client, ${where}), await onDesktop(client, guard, ${where}));`;
write("main.js", `${IMPORTS} import * as guard from "@postern/auth/guard"; ${withFiles} ${report}`);
write(
  "main.cjs",
  `const client = require("@postern/auth/client"), guard = require("@postern/auth/guard"); ${withFiles} import("./suite.js").then(async ({ suite }) => { ${report} });`,
);

for (const [name, program, ...args] of [
  ["Node 20, ESM", tool("node20/bin/node"), "main.js"],
  ["Node 20, CommonJS", tool("node20/bin/node"), "--no-experimental-require-module", "main.cjs"],
  ["Node 24, ESM", process.execPath, "main.js"],
  ["Node 24, CommonJS", process.execPath, "main.cjs"],
  ["Bun", tool(".bin/bun"), "--no-install", "main.js"],
  ["Deno", tool(".bin/deno"), "run", "--allow-all", "main.js"],
]) {
  test(name, async () => {
    const env = { XDG_CONFIG_HOME: folder(), DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1" };
    assert.equal(await output(program, args, { cwd: project, env }), `${PASSED} cli\n`);
  });
}

async function bundleWithWrangler(...args) {
  const out = folder();
  await output("wrangler", ["deploy", "--dry-run", "--outdir", out, ...args], { cwd: project });
  return join(
    out,
    readdirSync(out).find((name) => name.endsWith(".js")),
  );
}

test("workerd, through Wrangler", async () => {
  write(
    "worker.js",
    `${IMPORTS} import { createGuard } from "@postern/auth/guard"; const where = ${where};
    export default { fetch: createGuard({ issuer: where.issuer, audience: where.issuer }).protect(async () => new Response(await suite(client, where))) };`,
  );
  const main = await bundleWithWrangler("worker.js", "--name", "consumer", "--compatibility-date", "2026-12-01");
  const outboundService = outbound();
  const worker = new Miniflare(
    convertV4MiniflareOptions({ ...modulesOf(main), compatibilityDate: "2026-12-01", cf: false, outboundService }),
  );
  atEnd(() => worker.dispose());
  const headers = { authorization: `Bearer ${(await (await server.person()).tokens()).access_token}` };
  assert.equal(await (await worker.dispatchFetch("http://localhost/", { headers })).text(), PASSED);
});

test("the example Worker project bundles and signs in, with no Rust of its own", async () => {
  cpSync(join(root, "examples/worker"), join(project, "example"), { recursive: true });
  const deployed = await startServer({}, { main: await bundleWithWrangler("--config", "example/wrangler.toml") });
  assert.ok((await (await deployed.person()).tokens()).access_token);
  const objects = (path) => readFileSync(join(root, path), "utf8").split("[durable_objects]")[1];
  assert.equal(objects("examples/worker/wrangler.toml"), objects("wrangler.toml"));
});

write("page.js", `${IMPORTS} window.result = suite(client, ${where});`);
const PAGES = {
  async Vite() {
    write("index.html", '<script type="module" src="/page.js"></script>');
    await vite.build({ root: project, configFile: false, logLevel: "error", build: { outDir: "vite" }, base: "./" });
    return "vite/index.html";
  },
  async webpack() {
    const stats = await promisify(webpack)({
      mode: "production",
      context: project,
      entry: "./page.js",
      output: { path: join(project, "webpack") },
      performance: false,
    });
    assert.equal(stats.toString("errors-warnings"), "webpack compiled successfully");
    write("webpack/index.html", '<script src="main.js"></script>');
    return "webpack/index.html";
  },
  "no bundler"() {
    const imports = { "@postern/auth/client": "/node_modules/@postern/auth/dist/client/browser.js" };
    write(
      "plain.html",
      `<script type="importmap">${JSON.stringify({ imports })}</script><script type="module" src="page.js"></script>`,
    );
    return "plain.html";
  },
};
for (const [name, build] of Object.entries(PAGES)) {
  test(`Chromium, with ${name}`, async () => {
    const page = await newPage();
    await page.goto(`${await serveFiles(project)}/${await build()}`);
    assert.equal(await page.evaluate(() => window.result), PASSED);
  });
}

test("the browser build does no harm during server-side rendering", async () => {
  write(
    "render.js",
    `import * as client from "./node_modules/@postern/auth/dist/client/browser.js";
    const store = client.createWebAuthStore();
    store.subscribe(() => {});
    await client.createPkceFlow({ issuer: "https://auth.example.com", clientId: "cli", store }).getAccessToken().catch((error) => console.log(error.code));`,
  );
  assert.equal(await output(process.execPath, ["render.js"], { cwd: project }), "sign_in_required\n");
});
