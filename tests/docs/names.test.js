// What the manual links to and names is there.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { filesUnder, output, root } from "../harness/scratch.js";
import { blocksOf, PAGES, proseOf, read, scripts, version } from "./pages.js";

const exists = (path) => existsSync(join(root, path));
const found = (text, pattern) => [...text.matchAll(pattern)].map(([, it]) => it);

/** As GitHub makes them. */
const anchorsOf = (page) =>
  found(proseOf(page), /^#+ (.*)/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

const links = PAGES.flatMap((page) =>
  found(proseOf(page), /(?:\]\(|src=")(?!https?:)([^)"]+)/g).map((link) => {
    const [path, anchor] = link.split("#");
    return { page, link, anchor, target: path ? join(page, "..", path) : page };
  }),
);

test("every relative link and anchor resolves", () => {
  assert.ok(links.length > 200);
  const broken = links.filter(
    ({ target, anchor }) => !exists(target) || (anchor && !anchorsOf(target).includes(anchor)),
  );
  assert.deepEqual(
    broken.map(({ page, link }) => `${page}: ${link}`),
    [],
  );
});

test("the README links to every page, and every other file in docs/ is linked from somewhere", () => {
  const isLinked = (path) =>
    links.some(({ page, target }) => join(root, target) === path && (page === "README.md" || !path.endsWith(".md")));
  const files = filesUnder(join(root, "docs"));
  assert.ok(files.length > 25);
  assert.deepEqual(
    files.filter((path) => !isLinked(path)),
    [],
  );
});

test("tarballs and the API's description have the package's version", () => {
  const named = PAGES.flatMap((page) => found(read(page), /postern-auth-(\S+?)\.tgz/g));
  assert.ok(named.length >= 3);
  assert.deepEqual(
    new Set([...named, ...found(read("docs/openapi.yaml"), /^ {2}version: (.*)/gm)]),
    new Set([version]),
  );
});

test("the commands for contributors name real scripts, flags, crates and files", async () => {
  const sourcesIn = (...places) => output("git", ["grep", "-h", "", "--", ...places, ":!*.json", ":!*.md"]);
  const [bench, start] = await Promise.all([sourcesIn("bench"), sourcesIn("scripts/start.ts", "scripts/local")]);
  const crates = await output("git", ["grep", "-h", "^name = ", "--", "*Cargo.toml"]);
  const hasFlag = (source) => (flag) => new RegExp(`["\\s{]${flag}"?: `).test(source);
  const checks = [
    [/\bnpm run ([\w:-]+)/g, (name) => name in scripts || name === "dev"],
    [/(?<=npm run bench.*) --([a-z][\w-]*)/g, hasFlag(bench)],
    [/(?<=npm run bench.*--only [\w,]*)\b(\w+)/g, (name) => new RegExp(`MEASURES = {[^}]*\\b${name}\\b`).test(bench)],
    [/(?<=npm start.*) --([a-z][\w-]*)/g, hasFlag(start)],
    [/(?<=cargo .*) -p (\S+)/g, (name) => crates.includes(`"${name}"`)],
    [/(?<=cargo .*) --profile (\S+)/g, (name) => read("Cargo.toml").includes(`[profile.${name}]`)],
    [/(?:^| )((?:\.ci|\.github|bench|crates|examples|fuzz|pkg|scripts|tests|worker|www)\/[\w./-]*)/g, exists],
  ];
  const lines = PAGES.flatMap((page) => [
    ...blocksOf(page).flatMap(({ language, code }) => (language === "sh" ? code.replace(/ #.*/g, "").split("\n") : [])),
    ...found(proseOf(page), /`([^`]+)`/g),
  ]);
  for (const [pattern, isReal] of checks) {
    const names = lines.flatMap((line) => found(line, pattern));
    assert.ok(names.length > 0, `Nothing matches ${pattern}`);
    assert.deepEqual(
      names.filter((name) => !isReal(name)),
      [],
    );
  }
});

test("no line of a page is wider than 120 characters, unless it is one link", () => {
  const isWide = (line) => line.length > 120 && !/^\[[^\]]+\]\(\S+\)[.,]?$/.test(line);
  assert.deepEqual(
    PAGES.filter((page) => read(page).split("\n").some(isWide)),
    [],
  );
});
