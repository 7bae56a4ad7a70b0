// `npm run deploy`: checks the settings with the real Worker, makes the root secret if there is none, and deploys.
// Other arguments go to `wrangler deploy`; with `--dry-run` nothing leaves this machine.
import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build } from "./build.ts";
import { readArguments } from "./deploy/arguments.ts";
import { stillToSet } from "./deploy/checks.ts";
import { isInStore, planOf } from "./deploy/plan.ts";
import { checkUpload, liveSecrets } from "./deploy/root-secret.ts";
import { flag, Wrangler } from "./deploy/wrangler.ts";
import { fail } from "./shell.ts";

async function deploy(scratch: string): Promise<void> {
  const given = readArguments(process.argv.slice(2));
  const wrangler = new Wrangler(given);
  if (given.rest.some((word) => word === "--help" || word === "-h")) return wrangler.run(["deploy", "--help"]);
  await build();

  const plan = await planOf(wrangler, given, scratch);
  checkUpload(plan);
  const secrets = { ...plan.secrets };
  const stored = plan.bindings.filter(isInStore).map(({ name }) => name);
  const existing = [...(given.isDryRun ? [] : liveSecrets(wrangler, plan)), ...Object.keys(secrets), ...stored];
  const { problem, missing } = await stillToSet(plan, existing, scratch);
  if (problem) throw new Error(problem);

  if (!existing.includes("ROOT_SECRET")) {
    if (!given.isDryRun) secrets.ROOT_SECRET = randomBytes(32).toString("base64url");
    console.error(given.isDryRun ? "A real deploy makes ROOT_SECRET if there is none." : "Making ROOT_SECRET.");
  }
  const file = Object.keys(secrets).length > 0 ? join(scratch, "secrets.json") : undefined;
  if (file) writeFileSync(file, JSON.stringify(secrets), { mode: 0o600 });
  wrangler.run([
    ...["deploy", ...given.rest, `--dry-run=${given.isDryRun}`],
    ...flag("name", plan.name),
    ...flag("env", given.env || undefined),
    ...flag("outfile", given.outfile),
    ...flag("secrets-file", file),
  ]);
  if (missing.length > 0) console.error(`\nStill to set:\n${missing.map((line) => `- ${line}`).join("\n")}`);
}

const scratch = mkdtempSync(join(tmpdir(), "postern-deploy-"));
process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));
await deploy(scratch).catch((error: Error) => fail(`Nothing was deployed. ${error.message}`));
