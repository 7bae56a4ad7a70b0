// `login`: signs in, in one step or in two.
import { hostname } from "node:os";
import { Client } from "../client/client.ts";
import { AuthFlowError } from "../client/error.ts";
import { createLogin } from "../client/flow.ts";
import type { LoginOptions } from "../client/options.ts";
import { runtime } from "../client/runtime/node.ts";
import { DEFAULT_PROFILE } from "../client/stores/names.ts";
import { sleep } from "../client/waiting.ts";
import { UsageError } from "./arguments.ts";
import { rememberFlags, rememberServer } from "./choices.ts";
import { checkGitHosts } from "./git-hosts.ts";
import { openProfile, type Profile } from "./profile.ts";
import { type Invocation, variable, variableName } from "./program.ts";
import { type Options, optionsIn, optionsOfRecord } from "./session.ts";
import { loadSettings } from "./settings.ts";
import { printStatus } from "./status.ts";
import { countDown, paint, showCode, warn, warnOnce } from "./terminal.ts";

/** The command line that takes the second step. */
function resumeLine({ program, flags }: Invocation, { name }: Profile): string {
  const isImplied = name === DEFAULT_PROFILE && flags.profile === undefined;
  const host = flags.host === undefined ? "" : ` --host ${flags.host.replace(/[^\w.-]+/g, "-")}`;
  return `${program.command} login --resume${isImplied ? "" : ` --profile ${name}`}${host}`;
}

async function interactively({ flags, signal }: Invocation, options: Options): Promise<void> {
  let stopCounting = (): void => {};
  const ask = runtime.terminal(signal);
  const flow = createLogin({
    ...options,
    deviceName: hostname(),
    onConfirmation:
      ask &&
      ((asked) => {
        stopCounting();
        stopCounting = () => {};
        return ask(asked);
      }),
    onCodeIssued(prompt) {
      stopCounting();
      showCode(prompt);
      stopCounting = countDown("Waiting for approval", prompt.expires_in);
    },
    onAuthorizeUrl(url) {
      console.error(`\nOpening your browser. If nothing happens, open this link:\n\n  ${paint("cyan", url)}\n`);
      stopCounting = countDown("Waiting for the browser", 300);
    },
  });
  await (flags.force ? flow.refresh() : flow.run()).finally(() => stopCounting());
}

/** The first step. False if there is no need for one. */
async function begin(invocation: Invocation, profile: Profile, options: Options): Promise<boolean> {
  const { force = false, json } = invocation.flags;
  const client = new Client({ ...options, deviceName: hostname() });
  if (!force && (await client.call((core, host, own) => core.stored(host, own)))) return false;
  const prompt = await client.call((core, host, own) => core.beginLater(host, own, force));
  await rememberFlags(invocation, profile, options);
  const { user_code, verification_uri, verification_uri_complete, expires_in, interval } = prompt;
  const resume = resumeLine(invocation, profile);
  const fields = {
    signed_in: false,
    user_code,
    verification_uri,
    verification_uri_complete,
    expires_in,
    interval,
    resume,
  };
  const lines = [`Open  ${verification_uri_complete ?? verification_uri}`, `Code  ${user_code}`, `Then  ${resume}`];
  console.log(json ? JSON.stringify(fields) : lines.join("\n"));
  return true;
}

/** A wrong code costs one of three tries, so one that cannot be right is not sent, and none is sent twice. */
function confirmer(invocation: Invocation, profile: Profile): LoginOptions["onConfirmation"] {
  const digits = invocation.flags.code?.normalize("NFKC").replace(/[\s-]/g, "");
  if (digits !== undefined && !/^\d{6}$/.test(digits)) throw new UsageError("--code takes six digits.");
  const ask = runtime.terminal(invocation.signal);
  return ({ wasWrong }) => {
    if (digits && !wasWrong) return digits;
    if (ask && !digits) return ask({ wasWrong });
    const what = wasWrong ? "That is not the code that the browser shows" : "The browser shows six digits";
    const advice = `Run "${resumeLine(invocation, profile)} --code DIGITS".`;
    throw new AuthFlowError("confirmation_required", `${what}. ${advice}`);
  };
}

/** The second step. Taken twice, or by two processes at once, it finds the sign-in that the other made. */
async function resume(invocation: Invocation, profile: Profile): Promise<Options> {
  const { program, flags, signal } = invocation;
  const { store, host } = profile;
  const onConfirmation = confirmer(invocation, profile);
  const clientSecret = process.env[variableName(program, "CLIENT_SECRET")];
  const client = new Client({ host, store, signal, clientSecret, onWarning: warnOnce, onConfirmation });
  const stored = async (): Promise<string | undefined> => (await store.load({ warn: warnOnce }))?.token.access_token;
  const before = await stored();
  await client
    .call((core, own, options) => core.finishLater(own, options, !flags["no-wait"]))
    .catch(async (error: unknown) => {
      const isSpent = error instanceof AuthFlowError && ["expired_token", "invalid_grant"].includes(error.code);
      // The other process needs a moment to save what it got.
      if (!isSpent || (await sleep(500, signal).then(stored)) === before) throw error;
    });
  const options = await optionsOfRecord(invocation, await store.load(), store);
  if (options) return options;
  throw new AuthFlowError(
    "invalid_request",
    `No sign-in is waiting. Begin one with "${program.command} login --no-wait".`,
  );
}

/** Says so if the next command will use another token than the new one. */
async function adviseOnUse({ program }: Invocation, { host, name }: Profile): Promise<void> {
  if (variable(program, "TOKEN")) warn(`${variableName(program, "TOKEN")} is set, and wins over this sign-in.`);
  const current = variable(program, "PROFILE") ?? (await loadSettings(host)).current ?? DEFAULT_PROFILE;
  if (current.toLowerCase() === name) return;
  console.error(`To use it, pass --profile ${name} or run "${program.command} switch ${name}".`);
}

export async function login(invocation: Invocation): Promise<number> {
  const { flags } = invocation;
  await checkGitHosts(flags["git-host"] ?? []);
  const profile = await openProfile(invocation);
  const options = flags.resume ? await resume(invocation, profile) : await optionsIn(invocation, profile, "sign in");
  if (!options) throw new UsageError("Say where to sign in, with --issuer and --client-id, or with a resource's URL.");
  // Making room moves a plain file in, or says why it cannot.
  if (flags.keychain) await (await profile.store.reserve?.({ warn: warnOnce }))?.();
  if (!flags.resume && !flags["no-wait"]) await interactively(invocation, options);
  else if (!flags.resume && (await begin(invocation, profile, options))) return 0;
  await rememberFlags(invocation, profile, options);
  await rememberServer(invocation, profile, options);
  const status = await printStatus(invocation, profile, options);
  await adviseOnUse(invocation, profile);
  return status;
}
