import assert from "node:assert/strict";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { folder, launch, root } from "../harness/scratch.js";

const TYPES = "build/client/core_bg.d.ts";
/** Ports are written by hand. What a sign-in keeps for itself passes through TypeScript unread. */
const OTHERS = ["Host", "Channel", "ApiCall", "PairingPage", "Begun", "Learnt"];

const copy = folder();
for (const path of ["pkg", "package.json"]) cpSync(join(root, path), join(copy, path), { recursive: true });
symlinkSync(join(root, "node_modules"), join(copy, "node_modules"));
mkdirSync(join(copy, "build/client"), { recursive: true });
// The operator's commands use none of those fields, and Wrangler's types would slow each run.
const exclude = ["admin", "project", "postern.ts", "main.ts"].map((name) => `pkg/cli/${name}`);
const project = { extends: "./pkg/tsconfig.json", include: ["pkg/client", "pkg/cli", "pkg/built.d.ts"], exclude };
writeFileSync(join(copy, "tsconfig.json"), JSON.stringify(project));

async function compiles(types) {
  writeFileSync(join(copy, TYPES), types);
  // For so short a run, more threads and Go's garbage collector only add work.
  return (await launch("tsc", ["-p", copy, "--singleThreaded"], { env: { GOGC: "off" } }).ended).status === 0;
}

test("renaming any field that the Rust client declares stops the package from compiling", async () => {
  const types = readFileSync(join(root, TYPES), "utf8").replace(/\/\*\*[\s\S]*?\*\//g, "");
  assert.ok(await compiles(types));
  const [renamed, unnoticed] = [[], []];
  for (const [declaration, name] of types.matchAll(/^export (?:interface|type) (\w+)(?: =)? \{[^}]*\}/gm)) {
    for (const { 1: field, index } of OTHERS.includes(name) ? [] : declaration.matchAll(/(\w+)\??:/g)) {
      const changed = `${declaration.slice(0, index)}renamed_${declaration.slice(index)}`;
      renamed.push(field);
      if (await compiles(types.replace(declaration, changed))) unnoticed.push(`${name}.${field}`);
    }
  }
  assert.ok(renamed.length > 70, `${renamed.length} fields`);
  assert.deepEqual(unnoticed, []);
});
