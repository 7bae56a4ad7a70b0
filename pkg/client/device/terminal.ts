// Asks at the terminal for the digits of a far approval.
import { createInterface } from "node:readline";
import { AuthFlowError } from "../error.ts";

export async function askForDigits(wasWrong: boolean, signal: AbortSignal | undefined): Promise<string> {
  const question = wasWrong ? "That is not the code. Try again: " : "Type the six digits that your browser shows: ";
  // The terminal keeps its own line editing, so Ctrl-C stays a signal.
  const lines = createInterface({ input: process.stdin, terminal: false, signal });
  try {
    process.stderr.write(question);
    // An empty line may be an Enter that was pressed during the wait.
    for await (const line of lines) if (line.trim()) return line;
  } finally {
    lines.close();
  }
  process.stderr.write("\n");
  throw new AuthFlowError("aborted", "No confirmation code was given.");
}
