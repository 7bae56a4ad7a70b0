// Which TypeScript and JavaScript files import which.
import { existsSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { filesUnder, root } from "../harness/scratch.js";

/** Imports of types count too. So does each runtime's file, which the build puts in the place of Node's. */
function importsOf(path) {
  const named = [...readFileSync(path, "utf8").matchAll(/\b(?:from|import)\s*\(?\s*"(\.[^"]*\.(?:ts|mjs))"/g)];
  return named.flatMap(([, name]) => {
    const target = join(dirname(path), name);
    if (!target.endsWith("runtime/node.ts")) return [target];
    const others = ["browser", "native", "workerd"].map((runtime) => join(dirname(target), `${runtime}.ts`));
    return [target, ...others.filter(existsSync)];
  });
}

/** For each file in these folders, the files that it imports. */
export function importsUnder(folders) {
  const sources = folders.flatMap((it) => filesUnder(join(root, it))).filter((path) => /\.(ts|mjs)$/.test(path));
  const nameOf = (path) => relative(root, path);
  return new Map(sources.map((path) => [nameOf(path), importsOf(path).map(nameOf)]));
}
