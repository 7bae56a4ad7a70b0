// Locks a token file across processes, by whichever path each of them reaches it.
import { mkdir, rmdir, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { sleep } from "../waiting.ts";
import { codeOf, realPathOf } from "./paths.ts";

/** The holder touches the lock each second, so that of a killed process is taken over after five. */
const STALE = 5000;
const PATIENCE = 90_000;

/** A lock from before the clock was put back would never look old. One that nobody touches is dead all the same. */
function watchForFutureLock(lockPath: string): () => Promise<void> {
  let seen = { touched: 0, at: 0 };
  return async () => {
    const touched = (await stat(lockPath).catch(() => undefined))?.mtimeMs ?? 0;
    if (touched !== seen.touched) seen = { touched, at: performance.now() };
    else if (touched > Date.now() && performance.now() - seen.at > STALE) await rmdir(lockPath).catch(() => {});
  };
}

async function holding<T>(path: string, work: () => Promise<T>): Promise<T> {
  const { lock } = (await import("proper-lockfile")).default;
  const options = { realpath: false, stale: STALE, update: 1000, onCompromised: () => {} };
  const [giveUpAt, watch] = [performance.now() + PATIENCE, watchForFutureLock(`${path}.lock`)];
  for (; ; await sleep(20 + Math.random() * 60)) {
    const release = await lock(path, options).catch((error: unknown) => {
      if (!["ELOCKED", "ENOENT"].includes(codeOf(error)) || performance.now() > giveUpAt) throw error;
    });
    if (release) return work().finally(() => release().catch(() => {}));
    await watch();
  }
}

export async function withFileLock<T>(path: string, work: () => Promise<T>): Promise<T> {
  const real = await realPathOf(path);
  await mkdir(dirname(real), { recursive: true, mode: 0o700 });
  return holding(real, async () => {
    const file = await stat(real, { bigint: true }).catch(() => undefined);
    if (!file?.isFile() || file.nlink < 2) return work();
    // Hard links have no folder in common.
    return holding(join(tmpdir(), `postern-${file.uid}-${file.dev}-${file.ino}`), work);
  });
}
