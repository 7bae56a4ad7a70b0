// `@postern/auth/cli`: a program's own `login`, `logout`, `status`, `token`, `profiles`, `switch`, `exec` and `git-credential`.
import type { AuthFlow } from "../client/flow.ts";
import type { AuthCommandsOptions } from "./options.ts";
import { programOf } from "./program.ts";
import { interruptible, runCommand } from "./run.ts";
import { openSession } from "./session.ts";

export type { AuthCommandsOptions } from "./options.ts";

export interface AuthCommands {
  /** Runs a command, as in `["login", "--device"]`. It prints its own errors, and resolves to the exit status. */
  run(argv: readonly string[]): Promise<number>;
  /** The token that the command `token` would print, for the program's other commands. */
  getAccessToken(choice?: { profile?: string }): Promise<string>;
  /** `fetch` with that token, which is renewed on a 401. */
  fetch(input: string | URL | Request, init?: RequestInit, choice?: { profile?: string }): Promise<Response>;
}

export function createAuthCommands(options: AuthCommandsOptions): AuthCommands {
  const program = programOf(options);
  // A flow remembers its server's endpoints and its key, so it is kept until a command may have changed things.
  const flows = new Map<string | undefined, Pick<AuthFlow, "getAccessToken" | "fetch">>();
  const flowOf = async (profile: string | undefined): Promise<Pick<AuthFlow, "getAccessToken" | "fetch">> => {
    const flow = flows.get(profile) ?? (await openSession({ program, flags: { profile } })).flow();
    flows.set(profile, flow);
    return flow;
  };
  return {
    run: (argv) => interruptible((signal) => runCommand(program, [...argv], signal)).finally(() => flows.clear()),
    getAccessToken: async (choice) => (await flowOf(choice?.profile)).getAccessToken(),
    fetch: async (input, init, choice) => (await flowOf(choice?.profile)).fetch(input, init),
  };
}
