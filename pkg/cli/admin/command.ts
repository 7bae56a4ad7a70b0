// What each command of `postern admin` is, and is given.
import type { Api } from "./api.ts";
import type { Flags } from "./arguments.ts";

export interface Invocation {
  api: Api;
  flags: Flags;
  /** What follows the command's name. */
  words: string[];
  signal: AbortSignal;
}

export interface Command {
  /** The names of the words that have to follow. */
  needs?: string[];
  /** How many may. */
  most?: number;
  flags?: (keyof Flags)[];
  /** It resolves to the exit status, if that is not 0. */
  run(invocation: Invocation): Promise<number | undefined>;
}

export interface Subcommands {
  usual: Command;
  named: Record<string, Command>;
}
