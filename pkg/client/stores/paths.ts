// Where a token file really is. It may be reached through links, which have to stay as they are.
import { readlink, realpath, stat } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";

export const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? "";

/** The path with every link followed, even to a file that is not there yet. */
async function followed(path: string): Promise<string> {
  try {
    return await realpath(path);
  } catch (error) {
    if (codeOf(error) !== "ENOENT" || dirname(path) === path) throw error;
  }
  const [folder, link] = [await followed(dirname(path)), await readlink(path).catch(() => undefined)];
  return link === undefined ? join(folder, basename(path)) : followed(resolve(folder, link));
}

/** The file to change. A link may lead to a device such as /dev/null, which must not be replaced or removed. */
export async function realPathOf(path: string): Promise<string> {
  const real = await followed(path);
  if ((await stat(real).catch(() => undefined))?.isFile() === false) throw new Error(`${real} is not a file.`);
  return real;
}
