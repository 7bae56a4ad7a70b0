import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, sep } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { install, tool } from "../harness/consumer.js";
import { filesUnder, folder, launch, output, root } from "../harness/scratch.js";

const { project, tarball } = await install();
const dist = join(project, "node_modules/@postern/auth/dist");
const gzipped = (...names) => names.reduce((sum, name) => sum + gzipSync(readFileSync(join(dist, name))).length, 0);

test("publint and attw find nothing", async () => {
  await output(tool(".bin/publint"), ["run", "--strict", tarball]);
  // The Worker is for workerd, which has no `require`.
  await output(tool(".bin/attw"), [tarball, "--no-definitely-typed", "--exclude-entrypoints", "worker"]);
  await output(tool(".bin/attw"), [
    tarball,
    "--no-definitely-typed",
    "--entrypoints",
    "worker",
    "--profile",
    "esm-only",
  ]);
});

test("the tarball has the manual with all that it links to, and each script that it names", async () => {
  const own = join(dist, "..");
  const pages = filesUnder(own).filter((path) => path.endsWith(".md") && !path.includes("auth/node_modules"));
  const links = pages.flatMap((page) =>
    [...readFileSync(page, "utf8").matchAll(/(?:\]\(|src=")(?!https?:)([^)#"]+)/g)].map(([, to]) =>
      join(page, "..", to),
    ),
  );
  assert.ok(pages.length > 20 && links.length > 80);
  assert.deepEqual(
    links.filter((path) => !existsSync(path)),
    [],
  );
  const { scripts } = JSON.parse(readFileSync(join(own, "package.json"), "utf8"));
  assert.deepEqual(
    new Set(Object.values(scripts).map((line) => existsSync(join(own, line.split(" ")[1])))),
    new Set([true]),
  );
  await output("npm", ["run", "prepare"], { cwd: own });
  assert.match(
    (await launch("npm", ["start", "--silent"], { cwd: own }).ended).stderr,
    /^.*needs a clone.*postern init DIR\n$/,
  );
});

test("what is left in an example by running it, such as a secret, is not packed", async () => {
  const [clone, { name, version, files }] = [folder(), JSON.parse(readFileSync(join(root, "package.json"), "utf8"))];
  writeFileSync(join(clone, "package.json"), JSON.stringify({ name, version, files }));
  const left = [".dev.vars", ".env", ".postern/root-secret", ".wrangler/state/a", "target/a", "node_modules/a/b"];
  for (const path of ["index.js", ...left].map((it) => join(clone, "examples/worker", it))) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, "text");
  }
  const [packed] = JSON.parse(await output("npm", ["pack", "--dry-run", "--json"], { cwd: clone }));
  assert.deepEqual(
    packed.files.map(({ path }) => path),
    ["examples/worker/index.js", "package.json"],
  );
});

test("a user of the client installs nothing of the server's tools", () => {
  const names = readdirSync(join(project, "node_modules"));
  assert.deepEqual(
    ["jose", "wrangler", "miniflare", "workerd", "node", "esbuild"].filter((name) => names.includes(name)),
    ["jose"],
  );
});

test("each part is within its size", () => {
  for (const [limit, ...names] of [
    [120_000, "client/core_bg.wasm"],
    [180_000, "client/native.cjs"],
    [2_000_000, "worker/index.js", "worker/core_bg.wasm"],
  ]) {
    assert.ok(gzipped(...names) <= limit, `${names}: ${gzipped(...names)} bytes`);
  }
});

test("the browser's client imports nothing, no client holds server code, and no file names this machine", () => {
  assert.doesNotMatch(readFileSync(join(dist, "client/browser.js"), "utf8"), /^import |import\(|require\(|node:/m);
  const [files, isClient] = [filesUnder(dist), (path) => path.includes(`${sep}client${sep}`)];
  assert.ok(files.length > 50 && files.filter(isClient).length >= 5);
  for (const path of files) {
    const text = readFileSync(path, "latin1");
    assert.ok(!text.includes(`${homedir()}/`) && !text.includes(`${root}/`), path);
    if (isClient(path)) assert.doesNotMatch(text, /ROOT_SECRET|postern_pending/);
  }
});

test("the snippets in the README and the docs type-check", async () => {
  const pages = [
    "README.md",
    ...readdirSync(join(root, "docs"))
      .filter((name) => name.endsWith(".md"))
      .map((name) => `docs/${name}`),
  ];
  mkdirSync(join(project, "docs"));
  let count = 0;
  for (const page of pages) {
    for (const [, code] of readFileSync(join(root, page), "utf8").matchAll(/^```ts\n([\s\S]*?)^```/gm)) {
      writeFileSync(join(project, `${page}.${++count}.ts`), `${code}\nexport {};`);
    }
  }
  const others = ["electron", "expo-*", "react-native-*", "express", "pg"];
  writeFileSync(join(project, "others.d.ts"), others.map((name) => `declare module "${name}";`).join("\n"));
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: "nodenext",
    target: "es2023",
    types: ["node"],
    typeRoots: [join(root, "node_modules/@types")],
  };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  assert.ok(count > 5);
  await output("tsc", ["-p", project]);
});
