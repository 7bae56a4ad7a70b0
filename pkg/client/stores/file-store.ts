// What the stores in files share: a record and its notes, each in a file of some format.
import { loadCore } from "../core.ts";
import { runtime } from "../runtime/node.ts";
import { NotText } from "./encoding.ts";
import { folderOf, PLAIN_FILE, pathInProfile } from "./names.ts";
import { type AuthStore, parseDocument, parseRecord, type StoreContext } from "./store.ts";

export interface Place {
  host?: string;
  path?: string;
  profile?: string;
  /** Leaves a damaged file where it is, and fails. For a look at a sign-in that nobody asked to change. */
  isReadOnly?: boolean;
}

export interface Destination {
  path: string;
  /** What the file holds now. */
  before?: string;
  host?: string;
}

/** How a document is written in its file. */
export interface Format {
  name: string;
  encode(document: object, file: Destination): Promise<string>;
  /** The JSON in a file's text, or null if that is damaged. */
  decode(text: string): Promise<string | null>;
  /** Lets go of whatever only this text needed, which is not in the file or no longer. */
  discard?(text: string, file: Destination): Promise<void>;
}

export interface FileStore extends Required<AuthStore> {
  pathOf(context?: StoreContext): string;
  clearNotes(context?: StoreContext): Promise<void>;
}

export const PLAIN: Format = {
  name: PLAIN_FILE,
  encode: async (document) => `${JSON.stringify(document, null, 2)}\n`,
  decode: async (text) => text,
};

/** A provider's next token may be much longer than its last. */
const ROOM_TO_GROW = 16_384;

/** What is wrong with a document, in words that quote none of it. */
export async function faultOf(json: string | null): Promise<string> {
  const line = json === null ? undefined : (await loadCore()).lineOfSlip(json.replace(/^\ufeff/, ""));
  if (line !== undefined) return `is damaged: it stops being JSON at line ${line}`;
  if (json !== null && parseDocument(json)) return "is damaged: it has no token.access_token";
  return "is damaged, or is from a newer release";
}

export function fileStore(place: Place, format: Format): FileStore {
  let lastHost: string | undefined;
  const pathOf = (context?: StoreContext): string => {
    lastHost = place.host ?? context?.host ?? lastHost;
    if (place.path === undefined) {
      return runtime.files().locate(folderOf(lastHost), pathInProfile(place.profile, format.name));
    }
    if (place.profile === undefined) return place.path;
    return runtime.files().beside(place.path, (own) => pathInProfile(place.profile, own));
  };
  const notesOf = (context?: StoreContext): string => pathOf(context).replace(/(\.json)?$/, ".notes.json");

  const textOf = (path: string): Promise<string | null | undefined> =>
    runtime
      .files()
      .read(path)
      .catch((error: unknown) => {
        if (error instanceof NotText) return null;
        throw error;
      });

  /** A file that cannot be read may be a newer release's, so it is set aside and never overwritten. */
  const setAside = async (path: string, json: string | null, context?: StoreContext): Promise<void> => {
    const fault = `${path} ${await faultOf(json)}.`;
    if (place.isReadOnly) throw new Error(fault);
    // A folder that cannot be changed still reads as signed out. Saving to it will say what is wrong.
    const aside = await runtime
      .files()
      .setAside(path)
      .catch(() => undefined);
    context?.warn?.(aside ? `${fault} It was moved to ${aside}: mend it and move it back, or sign in again.` : fault);
  };

  const read = async <T>(
    path: string,
    parse: (json: string) => T | null,
    context?: StoreContext,
  ): Promise<T | null> => {
    for (let text = await textOf(path), tries = 0; text !== undefined; tries += 1) {
      const json = text === null ? null : await format.decode(text);
      const document = json === null ? null : parse(json);
      if (document) return document;
      // Somebody may have been writing it in place.
      const again = await textOf(path);
      if (again === text || tries > 3) return setAside(path, json, context).then(() => null);
      text = again;
    }
    return null;
  };

  const destinationAt = async (path: string): Promise<Destination> => ({
    path,
    before: (await textOf(path)) ?? undefined,
    host: lastHost,
  });

  const write = async (path: string, document: object): Promise<void> => {
    const file = await destinationAt(path);
    const text = await format.encode(document, file);
    try {
      await runtime.files().write(path, text, place.path === undefined);
    } catch (error) {
      await format.discard?.(text, file);
      throw error;
    }
  };

  const remove = async (path: string): Promise<void> => {
    const text = await textOf(path).catch(() => undefined);
    await runtime.files().remove(path);
    if (text) await format.discard?.(text, { path });
  };

  return {
    pathOf,
    async load(context) {
      const record = await read(pathOf(context), parseRecord, context);
      const lacking = (["endpoint", "client_id"] as const).find((name) => record && typeof record[name] !== "string");
      if (lacking) context?.warn?.(`${pathOf(context)} is damaged: it has no ${lacking}.`);
      return record;
    },
    async save(record, context) {
      const path = pathOf({ host: context?.host ?? record.host });
      await read(path, parseRecord, context);
      await write(path, record);
    },
    async clear(context) {
      await read(pathOf(context), parseRecord, context).catch(() => null);
      await remove(pathOf(context));
    },
    async reserve(context) {
      const file = await destinationAt(pathOf(context));
      const trial = await format.encode({}, file);
      await format.discard?.(trial, file);
      return runtime.files().reserve(file.path, 2 * (file.before?.length ?? 0) + ROOM_TO_GROW);
    },
    loadNotes: async (context) => read(notesOf(context), parseDocument, context),
    saveNotes: async (notes, context) => write(notesOf(context), notes),
    clearNotes: async (context) => remove(notesOf(context)),
    withLock: async (work, context) => runtime.files().withLock(pathOf(context), work),
  };
}
