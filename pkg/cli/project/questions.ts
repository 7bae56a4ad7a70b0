// Asks the person at the terminal.
import { createInterface } from "node:readline/promises";

export const canAsk = (): boolean => Boolean(process.stdin.isTTY && process.stderr.isTTY);

/** An empty answer takes `usual`. */
export async function ask(question: string, usual: string, signal: AbortSignal): Promise<string> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  // Readline keeps Ctrl-C to itself, and after Ctrl-D would leave the question open.
  terminal.once("SIGINT", () => process.kill(process.pid, "SIGINT"));
  const ended = new Promise<never>((_, reject) => terminal.once("close", () => reject(new Error("No answer came."))));
  try {
    const asking = terminal.question(`${question} ${usual ? `(${usual}) ` : ""}`, { signal });
    return (await Promise.race([asking, ended])).trim() || usual;
  } finally {
    terminal.close();
  }
}
