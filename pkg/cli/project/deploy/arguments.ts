// Takes the arguments that choose a Worker or an account out of the rest, so that each Wrangler command gets the same.

import type { Choice } from "../wrangler.ts";

export interface Arguments extends Choice {
  name?: string;
  secretsFile?: string;
  outfile?: string;
  isDryRun: boolean;
  /** What goes to `wrangler deploy` as it is. */
  rest: string[];
}

type Single = Exclude<keyof Arguments, "envFiles" | "isDryRun" | "rest">;

/** Wrangler takes `--secretsFile` for `--secrets-file`, so flags are compared in lower case and with no hyphens. */
const SINGLE = new Map<string, Single>([
  ["name", "name"],
  ["env", "env"],
  ["e", "env"],
  ["config", "config"],
  ["c", "config"],
  ["cwd", "cwd"],
  ["profile", "profile"],
  ["secretsfile", "secretsFile"],
  ["outfile", "outfile"],
]);
/** These deploy to where `wrangler secret list` does not look. */
const UNLISTABLE = ["dispatchnamespace", "temporary", "experimentalnewconfig", "xnewconfig"];
const KNOWN = [...SINGLE.keys(), "envfile", "dryrun", ...UNLISTABLE];

const isValue = (word: string | undefined): boolean => word !== undefined && !/^-\D/.test(word);

/** `--`, short flags run together, and the negated or dotted form of a flag that matters here. */
function isUnclear(flag: string, key: string): boolean {
  const stem = key.replace(/^no|\..*/g, "");
  return flag === "--" || /^-[^-]./.test(flag) || (stem !== key && key !== "nodryrun" && KNOWN.includes(stem));
}

export function readArguments(given: readonly string[]): Arguments {
  const [words, unlistable] = [[...given], [] as string[]];
  const read: Arguments = { envFiles: [], isDryRun: false, rest: [] };
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [flag = "", attached] = isValue(word) ? [] : word.split(/=(.*)/s);
    const key = flag.toLowerCase().replace(/[-_]/g, "");
    const single = SINGLE.get(key);
    const value = (): string => {
      const found = attached ?? (isValue(words[0]) ? words.shift() : undefined);
      if (found === undefined) throw new Error(`${flag} needs a value.`);
      return found;
    };
    if (isUnclear(flag, key)) throw new Error(`"${word}" is unclear. Write each flag by itself, as --flag=value.`);
    if (single) {
      if (read[single] !== undefined) throw new Error(`${flag} is given twice.`);
      read[single] = value();
    } else if (key === "envfile") {
      read.envFiles.push(value());
      while (isValue(words[0])) read.envFiles.push(...words.splice(0, 1));
    } else if (key === "dryrun" || key === "nodryrun") {
      const answer = attached ?? (/^(true|false)$/.test(words[0] ?? "") ? words.shift() : "true");
      if (answer !== "true" && answer !== "false") throw new Error(`${flag} takes true or false.`);
      read.isDryRun = key === "dryrun" && answer === "true";
    } else {
      if (UNLISTABLE.includes(key)) unlistable.push(flag);
      read.rest.push(word);
    }
  }
  if (unlistable.length > 0 && !read.isDryRun) {
    throw new Error(`With ${unlistable[0]} the Worker's secrets cannot be listed. Use "npx wrangler deploy" for that.`);
  }
  return read;
}

/** The values of a flag that takes a list, under any of its names, among the words that go to Wrangler. */
export function listedIn(words: readonly string[], names: string[]): string[] {
  let isInList = false;
  return words.flatMap((word) => {
    if (isValue(word)) return isInList ? [word] : [];
    const [flag = "", attached] = word.split(/=(.*)/s);
    isInList = names.includes(flag.replace(/^-+/, "").toLowerCase());
    return isInList && attached !== undefined ? [attached] : [];
  });
}
