// Token files on Node's file system: private, replaced in one step, and locked across processes.
import { chmod, mkdir, open, readdir, readFile, rename, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { basename, dirname, isAbsolute, join } from "node:path";
import { sleep } from "../waiting.ts";
import { decodeText } from "./encoding.ts";
import type { Files } from "./file-system.ts";

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? "";
const unique = (): string => `${Date.now()}-${crypto.randomUUID().slice(0, 8)}`;

function configHome(): string {
  const { XDG_CONFIG_HOME, APPDATA } = process.env;
  if (XDG_CONFIG_HOME && isAbsolute(XDG_CONFIG_HOME)) return XDG_CONFIG_HOME;
  return process.platform === "win32" ? APPDATA || join(homedir(), "AppData", "Roaming") : join(homedir(), ".config");
}

/** On Windows a virus scanner or a reader can hold a file for a moment. */
async function replace(from: string, to: string): Promise<void> {
  for (let pause = 10; ; pause *= 2) {
    try {
      return await rename(from, to);
    } catch (error) {
      if (pause > 1000 || !["EPERM", "EACCES", "EBUSY"].includes(codeOf(error))) throw error;
      await sleep(pause);
    }
  }
}

export const files: Files = {
  locate: (folder, name) => join(configHome(), folder, name),

  read: (path) =>
    readFile(path).then(decodeText, (error: unknown) => {
      if (codeOf(error) === "ENOENT") return undefined;
      throw error;
    }),

  async write(path, text, ownsFolder) {
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    // Some mounts have no modes. The file's own is what counts.
    if (ownsFolder) await chmod(dirname(path), 0o700).catch(() => {});
    const draft = `${path}.${unique()}.tmp`;
    try {
      const file = await open(draft, "wx", 0o600);
      try {
        await file.writeFile(text);
        await file.sync();
      } finally {
        await file.close();
      }
      await replace(draft, path);
    } catch (error) {
      await rm(draft, { force: true });
      throw error;
    }
  },

  /** A process that was killed while it wrote has left a draft, with a token in it. */
  async remove(path) {
    await rm(path, { force: true, maxRetries: 5 });
    const drafts = (await readdir(dirname(path)).catch(() => [])).filter(
      (name) => name.startsWith(`${basename(path)}.`) && name.endsWith(".tmp"),
    );
    for (const name of drafts) await rm(join(dirname(path), name), { force: true });
  },

  async setAside(path) {
    const aside = `${path}.unreadable-${unique()}`;
    await replace(path, aside);
    return aside;
  },

  /** The holder touches the lock each second, so that of a killed process is taken over after five. */
  async withLock(path, work) {
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    const { lock } = (await import("proper-lockfile")).default;
    const options = { realpath: false, stale: 5000, update: 1000, onCompromised: () => {} };
    for (const giveUpAt = Date.now() + 90_000; ; await sleep(20 + Math.random() * 60)) {
      const release = await lock(path, options).catch((error: unknown) => {
        if (!["ELOCKED", "ENOENT"].includes(codeOf(error)) || Date.now() > giveUpAt) throw error;
      });
      if (release) return work().finally(() => release().catch(() => {}));
    }
  },
};
