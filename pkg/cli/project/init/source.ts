// Finds where this package was installed from, so that a new project depends on the same.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, resolve, sep } from "node:path";
import { NAME, packageRoot, readOwn } from "../package.ts";
import { scratchFolder } from "../scratch.ts";
import { npm } from "./npm.ts";

export interface Source {
  /** As package.json names it. */
  spec: string;
  /** A copy for the project, which then needs no file outside itself. */
  tarball?: { path: string; bytes: Buffer };
}

type Json = Record<string, Record<string, unknown> | undefined>;

function readJson(path: string): Json {
  try {
    return JSON.parse(readFileSync(path, "utf8").trim());
  } catch {
    return {};
  }
}

/** What the installer was asked for. npx too has a folder with a package.json, and a global install has none. */
function asked(): { spec: string; from: string } | undefined {
  const [from, ...inside] = packageRoot.split(`${sep}node_modules${sep}`);
  if (!from || inside.length === 0) return undefined;
  const { dependencies, devDependencies } = readJson(join(from, "package.json"));
  const locked = readJson(join(from, "node_modules/.package-lock.json")).packages?.[`node_modules/${NAME}`];
  const { resolved } = (locked ?? {}) as { resolved?: string };
  // A branch may have moved on since.
  const spec = resolved?.startsWith("git") ? resolved : (dependencies?.[NAME] ?? devDependencies?.[NAME]);
  return typeof spec === "string" ? { spec, from } : undefined;
}

/** The installed files, for when their source is gone, unknown or a folder. */
async function repacked(signal: AbortSignal): Promise<Buffer> {
  const scratch = scratchFolder(signal);
  await npm("Packing Postern", ["pack", packageRoot], scratch, signal);
  return readFileSync(join(scratch, readdirSync(scratch)[0] ?? ""));
}

/** The registry is never a guess: a package of this name there may be a stranger's. */
export async function sourceOfPackage(signal: AbortSignal): Promise<Source> {
  const { spec = "file:", from = packageRoot } = asked() ?? {};
  if (!/^(file:|link:|portal:|workspace:|catalog:|[./]|~\/)/.test(spec)) return { spec };
  const original = resolve(from, spec.replace(/^file:/, ""));
  const isThere = /\.(tgz|tar\.gz)$/.test(original) && existsSync(original);
  const path = `vendor/postern-auth-${JSON.parse(readOwn("package.json")).version}.tgz`;
  return { spec: `file:${path}`, tarball: { path, bytes: isThere ? readFileSync(original) : await repacked(signal) } };
}
