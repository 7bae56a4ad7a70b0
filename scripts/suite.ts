// Runs JavaScript test files, with as little of the machine's time as can be.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { run } from "node:test";
import { spec } from "node:test/reporters";
import { root } from "./shell.ts";

/** The first two need Cargo's lock, before the lint takes it. The rest take longest, and would otherwise end alone. */
const FIRST = [
  "code/oauth2-crate",
  "upgrade/crates",
  "package/git-url",
  "worker/deploy",
  "worker/deploy-checks",
  "access/follow-ups",
  "crashes/crashes",
].map((name) => join("tests", `${name}.test.js`));

/** One more than two cores can run, as many tests wait for an alarm or a timer. */
const AT_ONCE = 3;

function spareRepeatedWork(): void {
  // Nearly every file loads Wrangler, and most of that time goes on compiling it.
  const compiled = mkdtempSync(join(tmpdir(), "postern-compiled-"));
  process.on("exit", () => rmSync(compiled, { recursive: true, force: true }));
  process.env.NODE_COMPILE_CACHE ??= compiled;
  // A test's server ends before optimising pays, so V8 does that only for code that is very hot, such as Argon2.
  process.env.MINIFLARE_WORKERD_V8_FLAGS ??= "--wasm-tiering-budget=200000000";
}

/** Whether they all passed. `node --test` would sort the files by name. */
export async function runSuite(paths: readonly string[]): Promise<boolean> {
  process.chdir(root);
  spareRepeatedWork();
  const files = [...new Set([...FIRST.filter((path) => paths.includes(path)), ...paths])];
  let hasPassed = false;
  const events = run({ files, concurrency: AT_ONCE, timeout: 600_000 });
  events.on("test:summary", ({ file, success }) => {
    if (file === undefined) hasPassed = success;
  });
  await pipeline(events.compose(new spec()), process.stdout, { end: false });
  return hasPassed;
}
