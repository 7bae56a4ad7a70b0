import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { test } from "node:test";
import { filesUnder, root } from "../harness/scratch.js";

const pkg = join(root, "pkg");
const sources = filesUnder(pkg).filter((path) => path.endsWith(".ts"));

/** Imports of types count too. So does each runtime's file, which the build puts in the place of Node's. */
function importsOf(path) {
  const named = [...readFileSync(path, "utf8").matchAll(/\b(?:from|import)\s*\(?\s*"(\.[^"]*\.ts)"/g)];
  return named.flatMap(([, name]) => {
    const target = join(dirname(path), name);
    if (!target.endsWith("runtime/node.ts")) return [target];
    const others = ["browser", "native", "workerd"].map((runtime) => join(dirname(target), `${runtime}.ts`));
    return [target, ...others.filter(existsSync)];
  });
}

function circlesIn(graph) {
  const [circles, done] = [[], new Set()];
  const walk = (file, trail) => {
    if (trail.includes(file)) circles.push([...trail.slice(trail.indexOf(file)), file]);
    else if (!done.has(file)) {
      for (const next of graph.get(file) ?? []) walk(next, [...trail, file]);
      done.add(file);
    }
  };
  for (const file of graph.keys()) walk(file, []);
  return circles;
}

test("no file in pkg imports itself by way of others", () => {
  const graph = new Map(sources.map((path) => [path, importsOf(path)]));
  const imported = [...graph.values()].flat();
  assert.ok(graph.size > 60 && imported.length > 150, `${graph.size} files, ${imported.length} imports`);
  assert.deepEqual(
    imported.filter((path) => !graph.has(path)),
    [],
  );
  assert.deepEqual(
    circlesIn(graph).map((circle) => circle.map((path) => relative(pkg, path)).join(" → ")),
    [],
  );
});
