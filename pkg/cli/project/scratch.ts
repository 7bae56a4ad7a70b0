// A folder that only this user can read, for as long as the command runs.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** No `finally` would do: Miniflare ends the process itself on a signal, and so does a second signal. */
export function scratchFolder(signal: AbortSignal): string {
  const path = mkdtempSync(join(tmpdir(), "postern-"));
  const remove = (): void => rmSync(path, { recursive: true, force: true, maxRetries: 2 });
  process.once("exit", remove);
  signal.addEventListener("abort", remove);
  return path;
}
