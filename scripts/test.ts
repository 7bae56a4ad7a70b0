// `npm test`: sets up what is missing, builds what is stale, and runs every test.
// `npm test -- tests/device` runs only the JavaScript tests under those paths.
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { build } from "./build.ts";
import { installPackages } from "./packages.mjs";
import { postgresPrograms } from "./postgres.ts";
import { ask, installDebianPackages, root, run } from "./shell.ts";

function testsUnder(path: string): string[] {
  if (statSync(join(root, path)).isFile()) return path.endsWith(".test.js") ? [path] : [];
  return readdirSync(join(root, path)).flatMap((name) => (name === "node_modules" ? [] : testsUnder(join(path, name))));
}

const chosen = process.argv.slice(2);
installPackages(join(root, "tests"));
if (!process.env.CHROMIUM && ask("chromium", ["--version"]) === undefined) {
  installDebianPackages(["chromium"], "Chromium (or its path in CHROMIUM)");
}
postgresPrograms();
await build();
if (chosen.length === 0) {
  // The simulation is too slow without optimisation.
  const simulation = "postern-simulation";
  for (const part of [
    ["--workspace", "--exclude", simulation],
    ["--profile", "simulation", "-p", simulation],
  ])
    run("cargo", ["test", ...part, "--locked", "--quiet"], { stdio: "inherit" });
}
const files = (chosen.length > 0 ? chosen : ["tests"]).flatMap(testsUnder);
const options = ["--test-concurrency=2", "--test-timeout=600000", "--test-reporter=spec"];
run(process.execPath, ["--test", ...options, ...files], { stdio: "inherit" });
