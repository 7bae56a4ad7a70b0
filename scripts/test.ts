// `npm test`: sets up what is missing, builds what is stale, and runs every test.
// `npm test -- tests/device` runs only the JavaScript tests under those paths.
import { spawn } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { setPriority } from "node:os";
import { join } from "node:path";
import { build } from "./build.ts";
import { installPackages } from "./packages.mjs";
import { postgresPrograms } from "./postgres.ts";
import { apache, authlibPython } from "./relying-parties.ts";
import { ask, installDebianPackages, root, run } from "./shell.ts";

function testsUnder(path: string): string[] {
  if (statSync(join(root, path)).isFile()) return path.endsWith(".test.js") ? [path] : [];
  return readdirSync(join(root, path)).flatMap((name) => (name === "node_modules" ? [] : testsUnder(join(path, name))));
}

/** Much of the WASM build keeps only one core busy. Whatever goes wrong here is met again when the tests run. */
function compileMeanwhile(args: string[]): void {
  const child = spawn("cargo", [...args, "--no-run"], { cwd: root, stdio: "ignore" }).on("error", () => {});
  if (child.pid) setPriority(child.pid, 10);
  child.unref();
  process.on("exit", () => child.kill());
}

const chosen = process.argv.slice(2);
// The simulation is too slow without optimisation.
const simulation = "postern-simulation";
const RUST_TESTS = [
  ["--workspace", "--exclude", simulation],
  ["--profile", "simulation", "-p", simulation],
];
const rustTests = chosen.length === 0 ? RUST_TESTS.map((part) => ["test", ...part, "--locked", "--quiet"]) : [];
rustTests.forEach(compileMeanwhile);
installPackages(join(root, "tests"));
if (!process.env.CHROMIUM && ask("chromium", ["--version"]) === undefined) {
  installDebianPackages(["chromium"], "Chromium (or its path in CHROMIUM)");
}
for (const [program, name] of Object.entries({
  "dbus-daemon": "dbus-daemon",
  "gnome-keyring-daemon": "gnome-keyring",
  "secret-tool": "libsecret-tools",
  tinyproxy: "tinyproxy-bin",
  openssl: "openssl",
})) {
  if (ask("sh", ["-c", `command -v ${program}`]) === undefined) installDebianPackages([name], program);
}
postgresPrograms();
apache();
authlibPython();
await build();
for (const args of rustTests) run("cargo", args, { stdio: "inherit" });
const files = (chosen.length > 0 ? chosen : ["tests"]).flatMap(testsUnder);
const options = ["--test-concurrency=2", "--test-timeout=600000", "--test-reporter=spec"];
run(process.execPath, ["--test", ...options, ...files], { stdio: "inherit" });
