// Runs programs on the processor time that other work leaves.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants, setPriority } from "node:os";
import { root } from "./shell.ts";

export interface Outcome {
  hasPassed: boolean;
  /** All that it printed. */
  log: string;
}

export async function inBackground(program: string, args: string[]): Promise<Outcome> {
  const child = spawn(program, args, { cwd: root, stdio: ["ignore", "pipe", "pipe"] });
  if (child.pid) setPriority(child.pid, constants.priority.PRIORITY_LOW);
  process.on("exit", () => child.kill());
  let log = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text: string) => {
      log += text;
    });
  }
  const [status] = await once(child, "close").catch((error: Error) => [error.message]);
  const hasPassed = status === 0;
  return { hasPassed, log: hasPassed ? log : `${log}Failed: ${program} ${args.join(" ")} (${status})\n` };
}
