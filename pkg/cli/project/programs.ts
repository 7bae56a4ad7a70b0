// Runs another program to its end, and keeps what it prints.
import { type SpawnOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { stripVTControlCharacters } from "node:util";

export interface Ended {
  status: number | null;
  stdout: string;
  stderr: string;
}

/** What has been given its own place in `stdio` is not kept. */
export async function runProgram(program: string, args: string[], options: SpawnOptions): Promise<Ended> {
  const child = spawn(program, args, { stdio: ["ignore", "pipe", "pipe"], ...options });
  const printed = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream]?.setEncoding("utf8").on("data", (text: string) => {
      printed[stream] += text;
    });
  }
  const [status] = await once(child, "close");
  return { status, stdout: stripVTControlCharacters(printed.stdout), stderr: stripVTControlCharacters(printed.stderr) };
}

/** A word of a command that is printed for somebody to paste. */
export const shellWord = (word: string): string =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
