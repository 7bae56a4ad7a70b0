#!/usr/bin/env node
// The `postern` command. Prompts go to stderr and results to stdout.
import { AuthFlowError, messageOf } from "../client/error.ts";
import { HELP, readArguments, UsageError } from "./arguments.ts";
import { COMMANDS } from "./commands.ts";
import { paint } from "./terminal.ts";

const interruption = new AbortController();
for (const signal of ["SIGINT", "SIGTERM"] as const) process.once(signal, () => interruption.abort(signal));
// `postern token | head -c 8` is no failure.
process.stdout.on("error", () => {});

async function main(argv: string[]): Promise<number> {
  const first = argv[0]?.toLowerCase() ?? "";
  if (first === "admin") return (await import("./admin/index.ts")).run(argv.slice(1), interruption.signal);
  if (["init", "dev", "deploy", "doctor"].includes(first))
    return (await import("./project/index.ts")).run([first, ...argv.slice(1)], interruption.signal);
  const { command, flags } = readArguments(argv);
  if (flags.help || command === "help") {
    console.log(HELP);
    return 0;
  }
  const run = COMMANDS.get(command ?? "");
  if (!run) throw new UsageError(command ? `There is no command ${JSON.stringify(command)}.` : "Name a command.");
  return run(flags, interruption.signal);
}

function report(error: unknown): number {
  if (interruption.signal.aborted) {
    console.error("Cancelled.");
    return interruption.signal.reason === "SIGINT" ? 130 : 143;
  }
  const code = error instanceof AuthFlowError ? error.code : "invalid_config";
  if (process.argv.includes("--json")) console.log(JSON.stringify({ error: code, message: messageOf(error) }));
  console.error(paint("red", messageOf(error)));
  if (code === "sign_in_required") console.error('Run "postern login".');
  if (error instanceof UsageError) console.error(`\n${HELP}`);
  return error instanceof UsageError ? 2 : 1;
}

process.exitCode = await main(process.argv.slice(2)).catch(report);
