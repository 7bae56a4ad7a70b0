// This package, as it is installed.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

export const NAME = "@postern/auth";

export const packageRoot: string = dirname(createRequire(import.meta.url).resolve(`${NAME}/package.json`));

export const readOwn = (path: string): string => readFileSync(join(packageRoot, path), "utf8");

/** The Wrangler that it was tested with, and a Node that can run that. The package itself depends on neither. */
export function toolVersions(): { node: string; wrangler: string } {
  const { node, wrangler } = JSON.parse(readOwn("package.json")).devDependencies;
  return { node, wrangler };
}
