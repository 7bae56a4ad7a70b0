// `@postern/auth/cli`: a program's own `login`, `logout`, `status`, `token`, `profiles`, `switch`, `exec` and `git-credential`.
import { AuthFlowError } from "../client/error.ts";
import type { AuthCommandsOptions } from "./options.ts";
import { programOf } from "./program.ts";
import { interruptible, runCommand } from "./run.ts";
import { openSession, type Silent } from "./session.ts";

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
  const flows = new Map<string | undefined, Silent>();
  const flowOf = async (profile: string | undefined): Promise<Silent> => {
    const flow = flows.get(profile) ?? (await openSession({ program, flags: { profile } })).flow();
    flows.set(profile, flow);
    return flow;
  };
  const advise = (error: unknown, profile: string | undefined): never => {
    if (!(error instanceof AuthFlowError) || error.code !== "sign_in_required") throw error;
    const login = `${program.command} login${profile ? ` --profile ${profile}` : ""}`;
    throw new AuthFlowError(error.code, `${error.message.slice(`${error.code}: `.length)} Run "${login}".`, {
      cause: error,
    });
  };
  const using = <T>(profile: string | undefined, work: (flow: Silent) => Promise<T>): Promise<T> =>
    flowOf(profile)
      .then(work)
      .catch((error: unknown) => {
        flows.delete(profile);
        return advise(error, profile);
      });
  return {
    run: (argv) => interruptible((signal) => runCommand(program, [...argv], signal)).finally(() => flows.clear()),
    getAccessToken: (choice) => using(choice?.profile, (flow) => flow.getAccessToken()),
    fetch: (input, init, choice) => using(choice?.profile, (flow) => flow.fetch(input, init)),
  };
}
