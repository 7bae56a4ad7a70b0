// A store in a file that only its owner can read.
import { AuthFlowError } from "../error.ts";
import { runtime } from "../runtime/node.ts";
import { NotText } from "./encoding.ts";
import { type AuthRecord, type AuthStore, parseRecord, type StoreContext } from "./store.ts";

export interface FsAuthStoreOptions {
  /** Names the folder. By default it is the flow's `host`. */
  host?: string;
  /** The whole path of the file, in place of the usual one. */
  path?: string;
}

/** How a record is written in its file. */
export interface Format {
  name: string;
  encode(record: AuthRecord): Promise<string>;
  decode(text: string): Promise<AuthRecord | null>;
}

function folderOf(host: string | undefined): string {
  const safe = (host ?? "")
    .toLowerCase()
    .replace(/[^a-z0-9._-]+/g, "-")
    .replace(/\.{2,}/g, "-");
  const name = safe
    .replace(/^[.-]+/, "")
    .slice(0, 64)
    .replace(/[.-]+$/, "");
  if (!name) throw new AuthFlowError("invalid_config", "Set host to your program's name, in letters and digits.");
  // Windows keeps these names for devices.
  return /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/.test(name) ? `_${name}`.slice(0, 64) : name;
}

/** Where `createFsAuthStore` keeps the token of `host`. */
export function resolveAuthFilePath(host: string | { host: string }): string {
  return runtime.files().locate(folderOf(typeof host === "string" ? host : host?.host), "auth.json");
}

export function createFsAuthStore(options: FsAuthStoreOptions = {}): AuthStore {
  return fileStore(options, {
    name: "auth.json",
    encode: async (record) => `${JSON.stringify(record, null, 2)}\n`,
    decode: async (text) => parseRecord(text),
  });
}

export function fileStore(options: FsAuthStoreOptions, format: Format): AuthStore {
  let lastHost: string | undefined;
  const pathOf = (host: string | undefined): string => {
    lastHost = options.host ?? host ?? lastHost;
    return options.path ?? runtime.files().locate(folderOf(lastHost), format.name);
  };

  /** A file that cannot be read may be a newer release's, so it is set aside and never overwritten. */
  const read = async (path: string, context?: StoreContext): Promise<AuthRecord | null> => {
    const text = await runtime
      .files()
      .read(path)
      .catch((error: unknown) => {
        if (error instanceof NotText) return null;
        throw error;
      });
    if (text === undefined) return null;
    const record = text === null ? null : await format.decode(text);
    if (record) return record;
    // A folder that cannot be changed still reads as signed out. Saving to it will say what is wrong.
    const aside = await runtime
      .files()
      .setAside(path)
      .catch(() => undefined);
    if (aside) context?.warn?.(`${path} is damaged, or is from a newer release. It was moved to ${aside}.`);
    return null;
  };

  return {
    load: async (context) => read(pathOf(context?.host), context),
    async save(record, context) {
      const path = pathOf(context?.host ?? record.host);
      const text = await format.encode(record);
      await read(path, context);
      await runtime.files().write(path, text, options.path === undefined);
    },
    async clear(context) {
      const path = pathOf(context?.host);
      await read(path, context).catch(() => null);
      await runtime.files().remove(path);
    },
    withLock: async (work, context) => runtime.files().withLock(pathOf(context?.host), work),
  };
}
