// `postern admin`: a thin face on the admin API.
import { UsageError } from "../arguments.ts";
import { connect } from "./api.ts";
import { HELP, readArguments } from "./arguments.ts";
import type { Command, Subcommands } from "./command.ts";

const GROUPS: Record<string, () => Promise<Subcommands>> = {
  overview: async () => (await import("./events.ts")).OVERVIEW,
  users: async () => (await import("./users.ts")).USERS,
  clients: async () => (await import("./clients.ts")).CLIENTS,
  events: async () => (await import("./events.ts")).EVENTS,
  export: async () => (await import("./export.ts")).EXPORT,
  import: async () => (await import("./import.ts")).IMPORT,
};

/** With no word that names a subcommand, a group does its usual one. */
async function commandIn([group = "", ...rest]: string[]): Promise<{
  name: string;
  command: Command;
  words: string[];
}> {
  const load = Object.hasOwn(GROUPS, group.toLowerCase()) ? GROUPS[group.toLowerCase()] : undefined;
  if (!load) throw new UsageError(group ? `There is no admin command ${JSON.stringify(group)}.` : "Name a command.");
  const [{ usual, named }, word] = [await load(), rest[0]?.toLowerCase() ?? ""];
  const command = Object.hasOwn(named, word) ? named[word] : undefined;
  return command
    ? { name: `${group} ${word}`, command, words: rest.slice(1) }
    : { name: group, command: usual, words: rest };
}

export async function run(argv: string[], signal: AbortSignal): Promise<number> {
  const { flags, words: all } = readArguments(argv);
  if (flags.help || all[0] === "help") {
    console.log(HELP);
    return 0;
  }
  const { name, command, words } = await commandIn(all);
  const [needed, most] = [command.needs ?? [], command.most ?? command.needs?.length ?? 0];
  if (needed.some((_, n) => !words[n]?.trim())) throw new UsageError(`admin ${name} needs ${needed.join(" and ")}.`);
  if (words.length > most) throw new UsageError(`${JSON.stringify(words[most])} is one argument too many.`);
  const takes: string[] = ["profile", "issuer", "client-id", "host", "json", ...(command.flags ?? [])];
  const stray = Object.keys(flags).find((flag) => !takes.includes(flag));
  if (stray) throw new UsageError(`admin ${name} does not take --${stray}.`);
  return (await command.run({ api: await connect(flags, signal), flags, words, signal })) ?? 0;
}
