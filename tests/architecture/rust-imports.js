// Which files of a crate import which. A name is followed through re-exports to the file that defines it.
import { readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { filesUnder, root } from "../harness/scratch.js";

/** `a::{b, c::{self, d}}` as its paths. */
function pathsOf(tree) {
  let text = tree.replace(/\s+as\s+\w+/g, "").replace(/\s+/g, "");
  const spread = (_, prefix, names) =>
    names
      .split(",")
      .filter(Boolean)
      .map((name) => (name === "self" ? prefix.slice(0, -2) : prefix + name));
  while (text.includes("{")) text = text.replace(/([\w:]*)\{([^{}]*)\}/, spread);
  return text.split(",").map((path) => path.split("::"));
}

function read(source, path) {
  const name = relative(source, path).replace(/\/?(mod|lib)?\.rs$/, "");
  const text = readFileSync(path, "utf8")
    .replace(/#\[cfg\(test\)\]\s*(pub\S* )?mod \w+;/g, "")
    .split("#[cfg(test)]")[0]
    .replace(/'"'|\/\/[^\n]*|"(?:[^"\\]|\\.)*"/gs, "");
  return { name, text };
}

/** For each module in a crate's folder, such as `http/request`, the modules that it imports. A re-export is no import. */
export function importsOf(crate) {
  const source = join(root, crate, "src");
  const modules = new Map(
    filesUnder(source)
      .filter((path) => !path.endsWith("tests.rs"))
      .map((path) => read(source, path))
      .map(({ name, text }) => {
        const uses = [...text.matchAll(/^\s*(pub(?:\(\w+\))? )?use ([^;]+);/gm)];
        const rest = uses.reduce((left, [statement]) => left.replace(statement, ""), text);
        const inline = [...rest.matchAll(/(?<![\w:])\w+(?:::\w+)+/g)].map(([path]) => path.split("::"));
        const named = uses.flatMap(([, , tree]) => pathsOf(tree));
        const own = uses.filter(([, isPublic]) => !isPublic).flatMap(([, , tree]) => pathsOf(tree));
        return [name, { named, imported: [...own, ...inline] }];
      }),
  );

  function resolve(from, [first, ...rest]) {
    const child = [from, first].filter(Boolean).join("/");
    if (first === undefined) return from;
    if (first === "crate") return resolve("", rest);
    if (first === "self") return resolve(from, rest);
    if (first === "super") return resolve(from.split("/").slice(0, -1).join("/"), rest);
    if (modules.has(child)) return resolve(child, rest);
    const origin = modules.get(from).named.find((path) => path[0] !== first && path.at(-1) === first);
    return origin ? resolve(from, [...origin, ...rest]) : from;
  }

  // A module that is only a way to its parts, as in `use crate::http`, counts through the names taken from it.
  const hasParts = (name) => [...modules.keys()].some((other) => other.startsWith(`${name}/`));
  const isItem = (from, path) => !(hasParts(resolve(from, path)) && resolve(from, path).endsWith(path.at(-1)));
  return new Map(
    [...modules].map(([name, { imported }]) => {
      const found = imported.filter((path) => isItem(name, path)).map((path) => resolve(name, path));
      return [name, new Set(found.filter((other) => other !== name))];
    }),
  );
}
