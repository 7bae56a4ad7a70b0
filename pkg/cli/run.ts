// Runs one command, and turns what goes wrong into a message and an exit status.
import { AuthFlowError, messageOf } from "../client/error.ts";
import { type CommandName, isCommand, readArguments, splitArguments, UsageError } from "./arguments.ts";
import { helpOf } from "./help.ts";
import type { Invocation, Program } from "./program.ts";
import { paint } from "./terminal.ts";

/** Each resolves to its exit status. Prompts go to stderr and results to stdout. */
type Command = (invocation: Invocation & { signal: AbortSignal }, operands: string[]) => Promise<number>;

const COMMANDS: Record<CommandName, () => Promise<Command>> = {
  login: async () => (await import("./login.ts")).login,
  token: async () => (await import("./token.ts")).token,
  status: async () => (await import("./status.ts")).status,
  logout: async () => (await import("./logout.ts")).logout,
  profiles: async () => (await import("./profiles.ts")).profiles,
  switch: async () => (await import("./profiles.ts")).switchProfile,
  exec: async () => (await import("./exec.ts")).exec,
  "git-credential": async () => (await import("./git-credential.ts")).gitCredential,
  pair: async () => (await import("./pair.ts")).pair,
};
/** After the others, a word is the resource's URL. */
const HAVE_OPERANDS = ["profiles", "switch", "git-credential"];

/** Runs `work` with a signal that Ctrl-C aborts. A second one ends the process, which it otherwise leaves as it was. */
export async function interruptible(work: (signal: AbortSignal) => Promise<number>): Promise<number> {
  const interruption = new AbortController();
  // It keeps listening after the first, or the lock's own handler would end the process in the middle of a renewal.
  const interrupt = (signal: NodeJS.Signals): void => {
    if (!interruption.signal.aborted) interruption.abort(signal);
    else if (process.off(signal, interrupt).listenerCount(signal) === 0) process.kill(process.pid, signal);
  };
  // `token | head -c 8` is no failure. The error comes after the write, so this listener stays.
  if (!process.stdout.listeners("error").includes(ignore)) process.stdout.on("error", ignore);
  process.on("SIGINT", interrupt).on("SIGTERM", interrupt);
  try {
    return await work(interruption.signal);
  } finally {
    process.off("SIGINT", interrupt).off("SIGTERM", interrupt);
  }
}

function ignore(): void {}

export interface Circumstances {
  signal: AbortSignal;
  isJson: boolean;
  /** What to print after a wrong command line. */
  usage: string;
  /** The command line that signs in. */
  login: string;
}

export function report(error: unknown, { signal, isJson, usage, login }: Circumstances): number {
  if (signal.aborted) {
    console.error("Cancelled.");
    return signal.reason === "SIGINT" ? 130 : 143;
  }
  const code = error instanceof AuthFlowError ? error.code : "invalid_config";
  if (isJson) console.log(JSON.stringify({ error: code, message: messageOf(error) }));
  console.error(paint("red", messageOf(error)));
  if (code === "sign_in_required") console.error(`Run "${login}".`);
  if (error instanceof UsageError) console.error(`\n${usage}`);
  return error instanceof UsageError ? 2 : 1;
}

export async function runCommand(program: Program, argv: string[], signal: AbortSignal): Promise<number> {
  const { command, own, passed } = splitArguments(argv);
  let login = `${program.command} login`;
  try {
    const { flags, operand } = readArguments(own, program.isPostern);
    if (flags.profile) login += ` --profile ${flags.profile}`;
    if (flags.help || command === "help") {
      console.log(helpOf(program, command === "help" ? operand?.toLowerCase() : command));
      return 0;
    }
    if (flags.version) {
      if (program.version === undefined) throw new UsageError("Unknown option '--version'");
      console.log(program.version);
      return 0;
    }
    if (!isCommand(command, program.isPostern)) {
      throw new UsageError(command ? `There is no command ${JSON.stringify(command)}.` : "Name a command.");
    }
    if (!HAVE_OPERANDS.includes(command)) flags.resource ??= operand;
    return await (await COMMANDS[command]())({ program, flags, signal }, operand === undefined ? passed : [operand]);
  } catch (error) {
    return report(error, { signal, isJson: own.includes("--json"), usage: helpOf(program, command), login });
  }
}
