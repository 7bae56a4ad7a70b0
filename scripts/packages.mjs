// Installs a folder's npm packages when they are missing or do not match its lock file.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";

/** @typedef {Record<string, { version?: string, optional?: boolean }>} Packages */

/** @type {(lockFile: string) => Packages} */
const packagesOf = (lockFile) => (existsSync(lockFile) ? JSON.parse(readFileSync(lockFile, "utf8")).packages : {});

/** @param {string} folder */
export function installPackages(folder) {
  const installed = packagesOf(join(folder, "node_modules/.package-lock.json"));
  const wanted = Object.entries(packagesOf(join(folder, "package-lock.json")));
  if (wanted.every(([path, { version, optional }]) => !path || optional || installed[path]?.version === version))
    return;

  const start = Date.now();
  process.stderr.write(`Installing the npm packages of ${basename(folder)}/… `);
  // npm warns that Wrangler wants a newer Node than the machine's. That Node is among the packages.
  const { status, stdout, stderr, error } = spawnSync(
    "npm",
    ["ci", "--include=dev", "--no-audit", "--no-fund", "--dry-run=false", "--loglevel=error"],
    {
      cwd: folder,
      encoding: "utf8",
      shell: process.platform === "win32",
      env: { ...process.env, POSTERN_INSTALLING: "1" },
    },
  );
  if (status !== 0) {
    const log = error ? "npm is not on PATH. Install it with Node." : `${stdout}${stderr}"npm ci" failed in ${folder}.`;
    console.error(`failed\n${log}`);
    process.exit(1);
  }
  console.error(`done in ${Math.round((Date.now() - start) / 1000)} s`);
}
