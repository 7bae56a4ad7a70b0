// `postern deploy`: checks the Worker as it will be, makes its root secret if it has none, and deploys it.
import { cpSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { messageOf } from "../../../client/error.ts";
import { warn } from "../../terminal.ts";
import { printHelp, wantsHelp } from "../flags.ts";
import { shellWord } from "../programs.ts";
import { ask, canAsk } from "../questions.ts";
import { scratchFolder } from "../scratch.ts";
import { loadTools, onNewerNode, type Tools } from "../tools.ts";
import { flag, Wrangler } from "../wrangler.ts";
import { type Arguments, readArguments } from "./arguments.ts";
import { checkObjects, checkSettings, issuerOf, stillToSet } from "./checks.ts";
import { bindingsAfter, liveWorker, lossOf } from "./live.ts";
import { type Plan, planOf } from "./plan.ts";
import { checkAgainstLive, checkUpload, isRoot, makeRootSecret } from "./root-secret.ts";
import { checkRoutes, routesOf } from "./routes.ts";

export const HELP = `Usage: postern deploy [--env NAME] [--dry-run] [other flags of "wrangler deploy"]

Runs the Worker with the bindings that it will have, and deploys nothing if one is wrong or if no route serves ISSUER.
It makes and saves ROOT_SECRET if the Worker has none, and never replaces one.

  --env NAME           An environment of wrangler.toml
  --dry-run            Check and bundle. Nothing leaves this machine
  --secrets-file FILE  Secrets to set with this deploy`;

interface Checked {
  plan: Plan;
  issuer: URL;
  lacksRoot: boolean;
  loss: string | undefined;
  missing: string[];
}

async function check(tools: Tools, wrangler: Wrangler, given: Arguments, scratch: string): Promise<Checked> {
  const plan = await planOf(wrangler, given, scratch);
  checkUpload(plan);
  const live = given.isDryRun ? undefined : await liveWorker(wrangler, plan.name);
  if (live) checkAgainstLive(plan, live);

  const [bindings, config] = [bindingsAfter(plan, live), wrangler.config()];
  let issuer: URL;
  try {
    issuer = issuerOf(bindings);
    await checkSettings(tools, bindings);
  } catch (error) {
    if (!wrangler.env || !/^(ISSUER|\w+_OBJECTS):/.test(messageOf(error))) throw error;
    throw new Error(`${messageOf(error)} [env.${wrangler.env}] inherits no variable or binding, so repeat it there.`);
  }
  checkObjects(tools, config, bindings);
  const route = checkRoutes(issuer, {
    worker: plan.name,
    routes: routesOf(config, given.rest),
    workersDev: config.workers_dev,
    isNew: !given.isDryRun && !live,
  });
  const target = plan.name === config.name ? flag("env", wrangler.env) : flag("name", plan.name);
  const choice = [...flag("cwd", given.cwd), ...flag("config", given.config), ...target].map(shellWord);
  const missing = [...stillToSet(bindings, choice), ...(route ? [route] : [])];
  return { plan, issuer, lacksRoot: !bindings.some(isRoot), loss: lossOf(live, bindings), missing };
}

/** With nobody to ask it goes on, as taking a variable out of the config looks just the same. */
async function confirmLoss(loss: string, signal: AbortSignal): Promise<void> {
  warn(loss);
  if (canAsk() && !/^y(es)?$/i.test(await ask("Deploy all the same?", "no", signal))) {
    throw new Error("The variables are as they were.");
  }
}

/** The file of the secrets to upload, if there are any. */
function writeSecrets({ plan, lacksRoot }: Checked, isDryRun: boolean, scratch: string): string | undefined {
  const secrets = { ...plan.secrets };
  if (lacksRoot && isDryRun) console.error("A real deploy makes ROOT_SECRET if there is none.");
  else if (lacksRoot) {
    const { secret, path } = makeRootSecret(plan.name);
    secrets.ROOT_SECRET = secret;
    console.error(
      `Made ROOT_SECRET, and saved it in ${path}\nKeep a copy: Cloudflare never shows it, and a rotation needs it.`,
    );
  }
  if (Object.keys(secrets).length === 0) return undefined;
  const file = join(scratch, "secrets.json");
  writeFileSync(file, JSON.stringify(secrets), { mode: 0o600 });
  return file;
}

/** All that comes before the upload, and then the upload itself. */
async function prepare(given: Arguments, project: string, signal: AbortSignal): Promise<() => Promise<number>> {
  const scratch = scratchFolder(signal);
  const tools = loadTools(project);
  const wrangler = new Wrangler(tools, given, signal);
  const checked = await check(tools, wrangler, given, scratch);
  const { plan, issuer, loss, missing } = checked;
  if (loss) await confirmLoss(loss, signal);
  // Wrangler's own would hold a new root secret, where Git and other users can read it.
  if (given.outfile) cpSync(plan.upload, resolve(project, given.outfile));
  const command = [
    ...["deploy", ...given.rest, `--dry-run=${given.isDryRun}`],
    ...flag("name", plan.name),
    ...flag("env", given.env || undefined),
    ...flag("secrets-file", writeSecrets(checked, given.isDryRun, scratch)),
  ];
  return async () => {
    if ((await wrangler.run(command)) !== 0) throw new Error("Wrangler did not finish. Its output above says why.");
    if (missing.length > 0) console.error(`\nStill to set:\n${missing.map((line) => `- ${line}`).join("\n")}`);
    const url = shellWord(issuer.href.replace(/\/$/, ""));
    if (!given.isDryRun) console.error(`\nCheck it: npx --no-install postern doctor ${url}`);
    return 0;
  };
}

export async function deploy(argv: string[], signal: AbortSignal): Promise<number> {
  if (wantsHelp(argv)) return printHelp(HELP);
  let upload: () => Promise<number>;
  try {
    const given = readArguments(argv);
    const project = resolve(given.cwd ?? ".");
    const status = await onNewerNode(project, signal);
    if (status !== undefined) return status;
    upload = await prepare(given, project, signal);
  } catch (error) {
    throw new Error(`Nothing was deployed. ${messageOf(error)}`);
  }
  return upload();
}
