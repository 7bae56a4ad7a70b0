// `exec`: runs a command with a fresh token in its environment. No shell sees the arguments.
import { spawn } from "node:child_process";
import { constants } from "node:os";
import { aborted } from "../client/error.ts";
import { UsageError } from "./arguments.ts";
import { type Invocation, variableName } from "./program.ts";
import { openSession } from "./session.ts";
import { paint } from "./terminal.ts";

const SIGNALS: NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];
/** A terminal sends these to the command too, which must not get them twice. */
const FROM_KEYS = ["SIGINT", "SIGQUIT"];

/** The statuses are a shell's. */
function run(command: string, args: string[], env: NodeJS.ProcessEnv): Promise<number> {
  const hasTerminal = process.stdin.isTTY || process.stderr.isTTY;
  const pass = (signal: NodeJS.Signals): void => {
    if (!(hasTerminal && FROM_KEYS.includes(signal))) child.kill(signal);
  };
  for (const signal of SIGNALS) process.on(signal, pass);
  const child = spawn(command, args, { env, stdio: "inherit" });
  return new Promise<number>((resolve) => {
    child.on("exit", (status, signal) => resolve(status ?? 128 + (signal ? constants.signals[signal] : 0)));
    child.on("error", ({ code }: NodeJS.ErrnoException) => {
      console.error(
        paint("red", `${JSON.stringify(command)} ${code === "ENOENT" ? "was not found" : `cannot be run (${code})`}.`),
      );
      resolve(code === "ENOENT" ? 127 : 126);
    });
  }).finally(() => {
    for (const signal of SIGNALS) process.off(signal, pass);
  });
}

export async function exec(invocation: Invocation, [command, ...args]: string[]): Promise<number> {
  const { program, signal } = invocation;
  if (!command) throw new UsageError("Name the command to run.");
  const session = await openSession(invocation);
  const env = { ...process.env, [variableName(program, "TOKEN")]: await session.flow().getAccessToken() };
  // So that this program, if the command runs it, knows whose token that is.
  env[variableName(program, "ISSUER")] = session.options?.issuer;
  if (session.profile) env[variableName(program, "PROFILE")] = session.profile.name;
  if (signal?.aborted) throw aborted(signal);
  return run(command, args, env);
}
