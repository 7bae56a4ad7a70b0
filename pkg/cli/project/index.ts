// The commands for a server's own project: `init`, `dev`, `deploy` and `doctor`.
import { messageOf } from "../../client/error.ts";
import { UsageError } from "../arguments.ts";
import { paint } from "../terminal.ts";

type Command = (argv: string[], signal: AbortSignal) => Promise<number>;

const COMMANDS: Record<string, () => Promise<Command>> = {
  init: async () => (await import("./init/index.ts")).init,
  dev: async () => (await import("./dev.ts")).dev,
  deploy: async () => (await import("./deploy/index.ts")).deploy,
  doctor: async () => (await import("./doctor/index.ts")).doctor,
};

/** `argv` starts with the command's name. A mistake gets one line, and not the help of the other commands. */
export async function run([name = "", ...argv]: string[], signal: AbortSignal): Promise<number> {
  try {
    const command = await COMMANDS[name]?.();
    if (!command) throw new UsageError(`There is no command ${JSON.stringify(name)}.`);
    return await command(argv, signal);
  } catch (error) {
    if (signal.aborted) throw error;
    console.error(paint("red", messageOf(error)));
    return error instanceof UsageError ? 2 : 1;
  }
}
