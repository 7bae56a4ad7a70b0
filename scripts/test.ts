// `npm test`: sets up what is missing, builds what is stale, and runs every test.
// `npm test -- tests/device` runs only the JavaScript tests under those paths, and `--lint` runs the lint beside them.
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { inBackground } from "./background.ts";
import { build } from "./build.ts";
import { fail, root, run } from "./shell.ts";
import { runSuite } from "./suite.ts";
import { installTestPrograms } from "./test-programs.ts";

const cargoTest = (...args: string[]): string[] => ["test", ...args, "--locked", "--quiet"];
const UNITS = cargoTest("--workspace", "--exclude", "postern-simulation");
// It is too slow without optimisation.
const SIMULATION = cargoTest("--profile", "simulation", "-p", "postern-simulation");

function testsUnder(path: string): string[] {
  if (statSync(join(root, path)).isFile()) return path.endsWith(".test.js") ? [join(path)] : [];
  return readdirSync(join(root, path)).flatMap((name) => (name === "node_modules" ? [] : testsUnder(join(path, name))));
}

const chosen = process.argv.slice(2).filter((word) => word !== "--lint");
const isWhole = chosen.length === 0;
const files = (isWhole ? ["tests"] : chosen).flatMap(testsUnder);
if (files.length === 0) fail(`There is no test under ${chosen.join(" or ")}.`);

// Much of the WASM build keeps only one core busy. Whatever goes wrong here is met again when the tests run.
if (isWhole) for (const args of [UNITS, SIMULATION]) void inBackground("cargo", [...args, "--no-run"]);
installTestPrograms();
await build();
if (isWhole) run("cargo", UNITS, { stdio: "inherit" });

const failed: string[] = [];
async function check(name: string, program: string, args: string[]): Promise<void> {
  const { hasPassed, log } = await inBackground(program, args);
  process.stdout.write(log);
  if (!hasPassed) failed.push(name);
}

/** These never wait and have no deadline, so they take the time that the JavaScript tests spend waiting. */
async function checkMeanwhile(): Promise<void> {
  if (isWhole) await check("the simulation", "cargo", SIMULATION);
  if (process.argv.includes("--lint")) await check("the lint", process.execPath, [join(root, "scripts/lint.ts")]);
}

const [hasPassed] = await Promise.all([runSuite(files), checkMeanwhile()]);
if (!hasPassed) failed.push("the JavaScript tests");
if (failed.length > 0) {
  console.error(`Failed: ${failed.join(", ")}.`);
  process.exitCode = 1;
}
