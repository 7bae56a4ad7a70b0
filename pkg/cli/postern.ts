// The `postern` command: the commands that every program gets, and the operator's.
import { readFileSync } from "node:fs";
import { fetchThroughProxy } from "../client/proxy/variables.ts";
import { POSTERN } from "./program.ts";
import { interruptible, report, runCommand } from "./run.ts";

type Run = (argv: string[], signal: AbortSignal) => Promise<number>;

const PROJECT = ["init", "dev", "deploy", "doctor"];

/** These read their own arguments, and print their own help. */
async function runOperators(first: string, rest: string[], signal: AbortSignal): Promise<number> {
  // The process is ours, so each request of theirs can honour the proxy variables.
  const direct = fetch;
  globalThis.fetch = (input, init) => fetchThroughProxy(direct, input, init);
  try {
    const { run }: { run: Run } = await (first === "admin" ? import("./admin/index.ts") : import("./project/index.ts"));
    return await run(first === "admin" ? rest : [first, ...rest], signal);
  } catch (error) {
    const usage = `For the usage, run "postern ${first} --help".`;
    return report(error, { signal, isJson: rest.includes("--json"), usage, login: "postern login" });
  }
}

export function postern(argv: string[]): Promise<number> {
  const isHelp = argv[0]?.toLowerCase() === "help";
  const [first = "", ...rest] = isHelp ? [...argv.slice(1), "--help"] : argv;
  if (["admin", ...PROJECT].includes(first.toLowerCase())) {
    return interruptible((signal) => runOperators(first.toLowerCase(), rest, signal));
  }
  const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
  return interruptible((signal) => runCommand({ ...POSTERN, version }, argv, signal));
}
