// Where a token file really is. It may be reached through links, which have to stay as they are.
import { readlink, realpath } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";

export const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? "";

/** The path with every link followed, even to a file that is not there yet. */
export async function realPathOf(path: string): Promise<string> {
  try {
    return await realpath(path);
  } catch (error) {
    if (codeOf(error) !== "ENOENT" || dirname(path) === path) throw error;
  }
  const [folder, link] = [await realPathOf(dirname(path)), await readlink(path).catch(() => undefined)];
  return link === undefined ? join(folder, basename(path)) : realPathOf(resolve(folder, link));
}
