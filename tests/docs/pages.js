// The manual's pages, as Markdown.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../harness/scratch.js";

export const read = (path) => readFileSync(join(root, path), "utf8");
export const { version, scripts } = JSON.parse(read("package.json"));

export const PAGES = [".", "docs"].flatMap((place) =>
  readdirSync(join(root, place))
    .filter((name) => name.endsWith(".md"))
    .map((name) => join(place, name)),
);

/** Their commands build, test or measure Postern itself, so the tests check only that what they name is there. */
export const FOR_CONTRIBUTORS = ["CONTRIBUTING.md", "docs/architecture.md", "docs/performance.md", "docs/security.md"];

const BLOCK = /^```(\w*)\n(.*?)^```/gms;

export const blocksOf = (page) => [...read(page).matchAll(BLOCK)].map(([, language, code]) => ({ language, code }));
export const proseOf = (page) => read(page).replace(BLOCK, "");
