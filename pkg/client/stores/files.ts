// Token files on Node's file system: private, replaced in one step, and with room kept for a renewal.
import type { Stats } from "node:fs";
import { chmod, lstat, mkdir, open, readdir, readFile, rename, rm, stat, truncate, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { sleep } from "../waiting.ts";
import { configHome } from "./config-home.ts";
import { decodeText } from "./encoding.ts";
import { withFileLock } from "./file-lock.ts";
import type { Files } from "./file-system.ts";
import { codeOf, realPathOf } from "./paths.ts";

const unique = (): string => `${Date.now()}-${crypto.randomUUID().slice(0, 8)}`;
const statOf = (path: string): Promise<Stats | undefined> => stat(path).catch(() => undefined);
const hasOtherNames = (file: Stats | undefined): boolean => file?.isFile() === true && file.nlink > 1;

/** A file that is mounted by itself, as into a container, can be written but not replaced or removed. */
const isMounted = (error: unknown): boolean => process.platform !== "win32" && codeOf(error) === "EBUSY";

/** The draft that holds room for each file's next write. */
const reserved = new Map<string, string>();

/** On Windows a virus scanner or a reader can hold a file for a moment. */
async function replace(from: string, to: string): Promise<void> {
  for (let pause = 10; ; pause *= 2) {
    try {
      return await rename(from, to);
    } catch (error) {
      if (pause > 1000 || isMounted(error) || !["EPERM", "EACCES", "EBUSY"].includes(codeOf(error))) throw error;
      await sleep(pause);
    }
  }
}

/** Writes over what is there, and so into room that is already taken. */
async function fill(path: string, flags: "wx" | "r+", bytes: Uint8Array, owner?: Stats): Promise<void> {
  const file = await open(path, flags, 0o600);
  try {
    // Under sudo the file has to stay its owner's.
    if (owner && process.getuid?.() === 0) await file.chown(owner.uid, owner.gid).catch(() => {});
    await file.chmod(0o600).catch(() => {});
    // Spaces cover the rest of a longer text, so that it is whole JSON before it is cut to length too.
    const rest = Math.max(0, (await file.stat()).size - bytes.length);
    await file.writeFile(Buffer.concat([bytes, Buffer.alloc(rest, " ")]));
    await file.truncate(bytes.length);
    await file.sync();
  } finally {
    await file.close();
  }
}

async function write(path: string, bytes: Uint8Array): Promise<void> {
  const [old, room] = [await statOf(path), reserved.get(path)];
  const draft = room && (await statOf(room)) ? room : `${path}.${unique()}.tmp`;
  reserved.delete(path);
  try {
    if (!hasOtherNames(old)) {
      await fill(draft, draft === room ? "r+" : "wx", bytes, old);
      return await replace(draft, path);
    }
  } catch (error) {
    if (!isMounted(error)) throw error;
  } finally {
    await rm(draft, { force: true });
  }
  await fill(path, "r+", bytes);
}

export const files: Files = {
  locate: (folder, name) => join(configHome(), folder, name),
  beside: (path, name) => join(dirname(path), name(basename(path))),
  real: realPathOf,

  read: (path) =>
    readFile(path).then(
      (bytes) => (bytes.length > 0 ? decodeText(bytes) : undefined),
      (error: unknown) => {
        if (codeOf(error) === "ENOENT") return undefined;
        throw error;
      },
    ),

  async write(path, text, ownsFolder) {
    const real = await realPathOf(path);
    await mkdir(dirname(real), { recursive: true, mode: 0o700 });
    // Some mounts have no modes, and a folder behind a link is not only ours. The file's own mode is what counts.
    if (ownsFolder && (await lstat(dirname(path))).isDirectory()) await chmod(dirname(path), 0o700).catch(() => {});
    await write(real, Buffer.from(text));
  },

  async reserve(path, bytes) {
    const real = await realPathOf(path);
    const draft = `${real}.${unique()}.tmp`;
    const giveUp = async (): Promise<void> => {
      if (reserved.get(real) === draft) reserved.delete(real);
      await rm(draft, { force: true });
    };
    await mkdir(dirname(real), { recursive: true, mode: 0o700 });
    try {
      // Random, since a file system that compresses would keep no room for zeros.
      await fill(draft, "wx", (await import("node:crypto")).randomBytes(bytes));
    } catch (error) {
      await giveUp();
      throw error;
    }
    // A second caller is only trying the disk, and will give its room up at once.
    if (!reserved.has(real)) reserved.set(real, draft);
    return giveUp;
  },

  /** A process that was killed while it wrote has left a draft, with a token in it. */
  async remove(path) {
    const real = await realPathOf(path);
    if (hasOtherNames(await statOf(real))) await truncate(real);
    else {
      await rm(real, { force: true, maxRetries: process.platform === "win32" ? 5 : 0 }).catch((error: unknown) => {
        if (!isMounted(error)) throw error;
        return truncate(real);
      });
    }
    const drafts = (await readdir(dirname(real)).catch(() => [])).filter(
      (name) => name.startsWith(`${basename(real)}.`) && name.endsWith(".tmp"),
    );
    for (const name of drafts) await rm(join(dirname(real), name), { force: true });
  },

  async setAside(path) {
    const real = await realPathOf(path);
    const aside = `${real}.unreadable-${unique()}`;
    await replace(real, aside).catch(async (error: unknown) => {
      if (!isMounted(error)) throw error;
      await writeFile(aside, await readFile(real), { mode: 0o600 });
      await truncate(real);
    });
    return aside;
  },

  withLock: withFileLock,
};
