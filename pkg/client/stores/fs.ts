// A store in a file that only its owner can read.
import { runtime } from "../runtime/node.ts";
import { fileStore, PLAIN } from "./file-store.ts";
import { folderOf, pathInProfile } from "./names.ts";
import type { AuthStore } from "./store.ts";

export interface FsAuthStoreOptions {
  /** Names the folder. By default it is the flow's `host`. */
  host?: string;
  /** The whole path of the file, in place of the usual one. */
  path?: string;
  /** Names one of several sign-ins, each with a file of its own. */
  profile?: string;
}

/** Where `createFsAuthStore` keeps the token of `host`. */
export function resolveAuthFilePath(host: string | { host: string }): string;
/** Where it keeps that of a profile. */
export function resolveAuthFilePath(options: { host: string; profile?: string }): string;
export function resolveAuthFilePath(given: string | { host: string; profile?: string }): string {
  const options = typeof given === "string" ? { host: given, profile: undefined } : given;
  return runtime.files().locate(folderOf(options?.host), pathInProfile(options?.profile, PLAIN.name));
}

export function createFsAuthStore(options: FsAuthStoreOptions = {}): AuthStore {
  return fileStore(options, PLAIN);
}
