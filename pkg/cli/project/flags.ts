// Reads a command's flags, and says in one line what is wrong with them.
import { parseArgs } from "node:util";
import { UsageError } from "../arguments.ts";

type Kinds = Record<string, "string" | "boolean">;
export type Flags<Known extends Kinds> = { [Name in keyof Known]?: Known[Name] extends "string" ? string : true };

const SHORT: Record<string, { short: string }> = { help: { short: "h" }, yes: { short: "y" } };

export const wantsHelp = (argv: string[]): boolean => argv.includes("--help") || argv.includes("-h");

export function printHelp(text: string): number {
  console.log(text);
  return 0;
}

/** `usage` is the right form, which ends each complaint. There may be `most` words that are no flags. */
export function readFlags<const Known extends Kinds>(
  args: string[],
  { usage, known, most = 0 }: { usage: string; known: Known; most?: number },
): { flags: Flags<Known>; words: string[] } {
  const options = Object.fromEntries(Object.entries(known).map(([name, type]) => [name, { type, ...SHORT[name] }]));
  const { values, positionals, tokens } = parseArgs({ args, options, strict: false, tokens: true });
  const wrong = (cause: string): UsageError => new UsageError(`${cause} Usage: ${usage}`);
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const { name, rawName, value, inlineValue } = token;
    if (!Object.hasOwn(known, name)) throw wrong(`There is no flag ${JSON.stringify(rawName)}.`);
    if (known[name] === "boolean" && value !== undefined) throw wrong(`${rawName} takes no value.`);
    const isMissing = !value?.trim() || (!inlineValue && value.startsWith("--"));
    if (known[name] === "string" && isMissing) throw wrong(`${rawName} needs a value.`);
  }
  if (positionals.length > most) throw wrong(`${JSON.stringify(positionals[most])} is one argument too many.`);
  return { flags: values as Flags<Known>, words: positionals };
}

export function readNumber(flag: string, typed: string, least: number, most: number): number {
  const number = /^\d+$/.test(typed.trim()) ? Number(typed) : Number.NaN;
  if (number >= least && number <= most) return number;
  throw new UsageError(`${flag} must be a number from ${least} to ${most}, not ${JSON.stringify(typed)}.`);
}
