// The command line: which commands and flags there are, and how they are read.
import { parseArgs } from "node:util";
import { messageOf } from "../client/error.ts";

export class UsageError extends Error {}

export interface Flags {
  issuer?: string;
  "client-id"?: string;
  scope?: string[];
  resource?: string;
  host?: string;
  profile?: string;
  url?: string;
  device?: boolean;
  browser?: boolean;
  force?: boolean;
  "max-age"?: string;
  "no-wait"?: boolean;
  resume?: boolean;
  code?: string;
  keychain?: boolean;
  "allow-plain-file"?: boolean;
  "git-host"?: string[];
  workload?: boolean;
  "token-file"?: string;
  json?: boolean;
  help?: boolean;
  version?: boolean;
}

const [text, list, flag] = [{ type: "string" }, { type: "string", multiple: true }, { type: "boolean" }] as const;
const OPTIONS = {
  issuer: text,
  "client-id": text,
  scope: list,
  resource: text,
  host: text,
  profile: text,
  url: text,
  device: flag,
  browser: flag,
  force: flag,
  "max-age": text,
  "no-wait": flag,
  resume: flag,
  code: text,
  keychain: flag,
  "allow-plain-file": flag,
  "git-host": list,
  workload: flag,
  "token-file": text,
  json: flag,
  help: { type: "boolean", short: "h" },
  version: flag,
} as const;

type Flag = keyof Flags;
const SERVER: Flag[] = ["profile", "issuer", "client-id", "scope", "resource", "host"];
const WORKLOAD: Flag[] = ["workload", "token-file"];

/** The flags that mean something to each command. */
export const FLAGS_OF = {
  login: [
    ...SERVER,
    "device",
    "browser",
    "force",
    "max-age",
    "no-wait",
    "resume",
    "code",
    "keychain",
    "allow-plain-file",
    "git-host",
    "json",
  ],
  token: [...SERVER, ...WORKLOAD, "json"],
  status: ["profile", "issuer", "client-id", "host", "json"],
  logout: ["profile", "issuer", "client-id", "host", "json"],
  profiles: ["host", "json"],
  switch: ["host", "json"],
  exec: [...SERVER, ...WORKLOAD],
  "git-credential": [...SERVER, "git-host", ...WORKLOAD],
  pair: [...SERVER, "url", "json"],
} satisfies Record<string, Flag[]>;
export type CommandName = keyof typeof FLAGS_OF;

/** Scripts pass one set of these to every command, so where they mean nothing they are passed over. */
const ANYWHERE: Flag[] = [...SERVER, "url", "device", "browser", "force", "json", "help", "version"];

export const isCommand = (name: string | undefined, isPostern: boolean): name is CommandName =>
  Object.hasOwn(FLAGS_OF, name ?? "") && (isPostern || name !== "pair");
export const isFlag = (name: string, isPostern: boolean): boolean => isPostern || !["host", "url"].includes(name);

/** The command's name, and the arguments that are ours. From its program on, those of `exec` are not. */
export function splitArguments(args: string[]): { command?: string; own: string[]; passed: string[] } {
  const { tokens } = parseArgs({ args, options: OPTIONS, allowPositionals: true, strict: false, tokens: true });
  const [first, second] = tokens.filter((token) => token.kind === "positional");
  const command = first?.value.toLowerCase();
  const end = command === "exec" && second ? second.index : args.length;
  return { command, own: args.slice(0, end), passed: args.slice(end) };
}

function checkFlags(flags: Flags, command: string | undefined, isPostern: boolean): void {
  for (const name of Object.keys(flags) as Flag[]) {
    if (!isFlag(name, isPostern)) throw new Error(`Unknown option '--${name}'`);
    if (isCommand(command, isPostern) && ![...ANYWHERE, ...FLAGS_OF[command]].includes(name)) {
      throw new Error(`${command} does not take --${name}.`);
    }
  }
  if (flags.device && flags.browser) throw new Error("Choose --device or --browser, not both.");
  if (flags.browser && (flags["no-wait"] || flags.resume))
    throw new Error("A sign-in in two steps is by code: leave out --browser.");
  if (flags["max-age"] !== undefined && !(flags.force && /^\d+$/.test(flags["max-age"].trim())))
    throw new Error("--max-age takes a number of seconds, and goes with --force.");
  if (flags.code !== undefined && !flags.resume) throw new Error("--code goes with --resume.");
}

/** `operand` is the one word that may follow the command. */
export function readArguments(args: string[], isPostern: boolean): { flags: Flags; operand?: string } {
  try {
    const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
    if (positionals.length > 2) throw new Error(`${JSON.stringify(positionals[2])} is one argument too many.`);
    checkFlags(values, positionals[0]?.toLowerCase(), isPostern);
    return { flags: values, operand: positionals[1] };
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}
