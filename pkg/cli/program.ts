// The program that the commands speak for: its name, its variables and its usual server.
import { AuthFlowError } from "../client/error.ts";
import { folderOf } from "../client/stores/names.ts";
import type { Flags } from "./arguments.ts";
import type { AuthCommandsOptions } from "./options.ts";

export interface Program extends AuthCommandsOptions {
  command: string;
  /** The name to register under, where a server is found from a resource. */
  title: string;
  /** Whether it is `postern` itself, which has a few commands and flags more. */
  isPostern: boolean;
}

/** One run of a command. */
export interface Invocation {
  program: Program;
  flags: Flags;
  signal?: AbortSignal;
}

export const POSTERN: Program = { name: "postern", command: "postern", title: "Postern CLI", isPostern: true };

export function programOf(options: AuthCommandsOptions): Program {
  if (typeof options?.name !== "string" || !/[a-z0-9]/i.test(options.name)) {
    throw new AuthFlowError("invalid_config", "Set name to your program's name, in letters and digits.");
  }
  const name = options.name.trim();
  return { ...options, name, command: options.command ?? name, title: name, isPostern: false };
}

/** `ACME_TOKEN` for `acme` and `TOKEN`. */
export function variableName({ name }: Program, suffix: string): string {
  return `${folderOf(name).toUpperCase().replace(/\W/g, "_").replace(/^\d/, "_$&")}_${suffix}`;
}

/** A shell sets a variable to nothing to unset it. */
export function variable(program: Program, suffix: string): string | undefined {
  return process.env[variableName(program, suffix)]?.trim() || undefined;
}
