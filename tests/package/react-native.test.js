import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { install, remotePerson, tool } from "../harness/consumer.js";
import { output } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";
import { PASSED } from "./suite.js";

const [{ project }, server] = await Promise.all([install(), startServer()]);
const where = JSON.stringify({ issuer: server.issuer, person: await remotePerson(await server.person()) });
const write = (name, text) => writeFileSync(join(project, name), text);
const run = (program, ...args) => output(tool(program), args, { cwd: project });
const system = process.platform === "darwin" ? "osx-bin" : "linux64-bin";

cpSync(join(import.meta.dirname, "suite.js"), join(project, "suite.js"));
write(
  "app.js",
  `import * as client from "@postern/auth/client"; import { suite } from "./suite.js";
  suite(client, ${where}).catch(String).then((result) => print(JSON.stringify({ result })));`,
);
// The one Hermes VM on npm is older than React Native's, and needs all of the preset's lowering.
write(
  "babel.config.json",
  JSON.stringify({
    presets: [
      [tool("@react-native/babel-preset"), { unstable_transformProfile: "default", enableBabelRuntime: false }],
    ],
  }),
);
write(
  "metro.config.cjs",
  `module.exports = {
  watchFolders: ${JSON.stringify([project, tool("metro-runtime")])}, cacheStores: [], maxWorkers: 1, reporter: { update() {} },
  resolver: { useWatchman: false, nodeModulesPaths: [${JSON.stringify(tool(""))}], sourceExts: ["js", "cjs", "json"], unstable_conditionNames: ["react-native"] },
};`,
);
await run(
  ".bin/metro",
  "build",
  "app.js",
  "--out",
  "bundle.js",
  "--platform",
  "android",
  "--minify",
  "false",
  "--config",
  "metro.config.cjs",
);
const bundle = readFileSync(join(project, "bundle.js"), "utf8");

/** What React Native supplies around Hermes. The VM has no sockets, so a request with no reply yet is printed. */
function host(replies, seed) {
  var sent = 0;
  globalThis.fetch = (url, init) => {
    var reply = replies[sent++];
    if (reply)
      return Promise.resolve({
        status: reply.status,
        headers: new Map(reply.headers),
        text: () => Promise.resolve(reply.body),
      });
    print(JSON.stringify({ url: url, init: init }));
    return new Promise(() => {});
  };
  globalThis.Headers = function Headers() {
    Object.defineProperty(this, "set", { value: (name, value) => Reflect.set(this, name, value) });
  };
  globalThis.AbortController = function AbortController() {
    this.abort = () => {};
  };
  globalThis.console = { warn: (text) => print(JSON.stringify({ result: text })) };
  var soon = setTimeout;
  globalThis.setTimeout = (work, time) => (time >= 5000 ? 0 : soon(work, time));
  globalThis.clearTimeout = () => {};
  if (seed) globalThis.crypto = { getRandomValues: (bytes) => bytes.map(() => seed.pop()) };
}

/** Runs the app from its start with one more real reply each time, until it asks for no more. */
async function underHermes(seed) {
  for (const replies = []; replies.length < 60; ) {
    write("run.js", `(${host})(${JSON.stringify(replies)}, ${JSON.stringify(seed)});\n${bundle}`);
    const printed = await run(`hermes-engine-cli/${system}/hermes`, "-w", "-O0", "run.js");
    const lines = printed
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    if (lines.at(-1).result) return lines.at(-1).result;
    for (const { url, init } of lines) {
      const response = await fetch(url, init);
      replies.push({ status: response.status, headers: [...response.headers], body: await response.text() });
    }
  }
}

test("Metro picks the export with no WebAssembly, and today's Hermes compiler takes it", async () => {
  assert.ok(!/\bWebAssembly\.|node:/.test(bundle));
  await run(`hermes-compiler/hermesc/${system}/hermesc`, "-w", "-emit-binary", "-out", "bundle.hbc", "bundle.js");
});

test("the suite passes under Hermes", async () => {
  assert.equal(await underHermes([...randomBytes(256)]), PASSED);
});

test("with no secure random source, it names the package to add", async () => {
  assert.match(await underHermes(null), /invalid_config: .*react-native-get-random-values/);
});
