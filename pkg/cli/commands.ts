// What each command does. Each returns its exit status.
import { hostname } from "node:os";
import { Client } from "../client/client.ts";
import { AuthFlowError } from "../client/error.ts";
import { createLogin } from "../client/flow.ts";
import type { LoginOptions } from "../client/options.ts";
import { runtime } from "../client/runtime/node.ts";
import { type Flags, UsageError } from "./arguments.ts";
import { pair } from "./pair.ts";
import { optionsOf } from "./target.ts";
import { countDown, paint, showCode } from "./terminal.ts";

type Command = (flags: Flags, signal: AbortSignal) => Promise<number>;

async function printStatus(flags: Flags, options: LoginOptions | undefined): Promise<number> {
  const status = options && (await new Client(options).call((core, host, own) => core.status(host, own)));
  if (!options || !status) {
    console.log(flags.json ? JSON.stringify({ signed_in: false }) : "Not signed in.");
    return 1;
  }
  const { account, client_id, expires_at, issuer, renewable, scope } = status;
  const line = `Signed in${account ? ` as ${account}` : ""} at ${issuer}${scope ? ` (${scope})` : ""}`;
  const fields = { signed_in: true, account, client_id, expires_at, issuer, renewable, scope };
  console.log(flags.json ? JSON.stringify(fields) : line);
  return 0;
}

const login: Command = async (flags, signal) => {
  const options = await optionsOf(flags, signal);
  if (!options) throw new UsageError("Say where to sign in, with --issuer and --client-id, or with a resource's URL.");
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
  return printStatus(flags, options);
};

const token: Command = async (flags, signal) => {
  const options = await optionsOf(flags, signal);
  if (!options) throw new AuthFlowError("sign_in_required", "Nobody is signed in.");
  const access_token = await createLogin(options).getAccessToken();
  const stored = (await options.store?.load())?.token;
  const details = { token_type: stored?.token_type, expires_at: stored?.expires_at, scope: stored?.scope };
  console.log(flags.json ? JSON.stringify({ access_token, ...details }) : access_token);
  return 0;
};

const status: Command = async (flags, signal) => printStatus(flags, await optionsOf(flags, signal));

const logout: Command = async (flags, signal) => {
  const options = await optionsOf(flags, signal, "targetOfLogout");
  if (options) await createLogin(options).signOut();
  console.log(flags.json ? JSON.stringify({ signed_in: false }) : "Signed out.");
  return 0;
};

export const COMMANDS: Map<string, Command> = new Map(Object.entries({ login, token, status, logout, pair }));
