// A store over anything that keeps short strings: SecureStore, Keychain, Capacitor, a secrets manager.
//
// The record is cut into parts under one of two sets of keys, and an index that is written last names the set that
// counts. So a write that stops half way leaves the earlier record whole.
import { AuthFlowError } from "../error.ts";
import { type AuthStore, parseDocument, parseRecord, type StoreContext } from "./store.ts";

type Get = (key: string) => string | null | undefined | Promise<string | null | undefined>;
type Put = (key: string, value: string) => unknown;
type Remove = (key: string) => unknown;

export type KeyValueStorage =
  | { getItem: Get; setItem: Put; removeItem: Remove }
  | { getItemAsync: Get; setItemAsync: Put; deleteItemAsync: Remove }
  | { get: Get; set: Put; delete: Remove }
  | { get: Get; set: Put; remove: Remove };

interface Index {
  version: 1;
  set: "a" | "b";
  parts: number;
}

function method<T>(storage: KeyValueStorage, ...names: string[]): T {
  const found = names
    .map((name) => (storage as Record<string, unknown>)?.[name])
    .find((it) => typeof it === "function");
  if (!found) throw new AuthFlowError("invalid_config", `The storage needs a method named ${names.join(" or ")}.`);
  return found.bind(storage);
}

/** `key` is `postern.<host>` by default, and `maxValueLength` 1,000. */
export function createKeyValueAuthStore(
  storage: KeyValueStorage,
  options: { key?: string; maxValueLength?: number } = {},
): AuthStore {
  const get = method<Get>(storage, "getItemAsync", "getItem", "get");
  const put = method<Put>(storage, "setItemAsync", "setItem", "set");
  const remove = method<Remove>(storage, "deleteItemAsync", "removeItem", "delete", "remove");
  const size = Math.max(options.maxValueLength ?? 1000, 64);
  let lastHost = "auth";
  const keyOf = (context?: StoreContext): string => {
    lastHost = context?.host ?? lastHost;
    return options.key ?? `postern.${lastHost.replace(/[^\w.-]/g, "-")}`;
  };

  const readIndex = async (key: string): Promise<Index | undefined> => {
    const json = await get(key);
    try {
      const index = JSON.parse(json ?? "");
      return index.version === 1 && index.parts <= 20_000 ? index : undefined;
    } catch {
      return undefined;
    }
  };

  /** From the last part back, so that what an interruption leaves is found the next time. */
  const removeParts = async (key: string, set: string, from = 0): Promise<void> => {
    let end = from;
    while (await get(`${key}.${set}${end}`)) end += 1;
    while (end > from) await remove(`${key}.${set}${--end}`);
  };

  const read = async (key: string): Promise<string> => {
    // A save may switch sets while the parts are being read.
    for (let tries = 0; tries < 3; tries += 1) {
      const index = await readIndex(key);
      if (!index) break;
      let json = "";
      for (let part = 0; part < index.parts; part += 1) json += (await get(`${key}.${index.set}${part}`)) ?? "\0";
      if ((await readIndex(key))?.set === index.set) return json;
    }
    return "";
  };

  const write = async (key: string, document: object): Promise<void> => {
    // In ASCII, so that a character is a byte and none is cut in two.
    const json = JSON.stringify(document).replace(
      /[^ -~]/g,
      (it) => `\\u${it.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );
    const [set, other] = (await readIndex(key))?.set === "a" ? (["b", "a"] as const) : (["a", "b"] as const);
    const parts = Math.ceil(json.length / size);
    for (let part = 0; part < parts; part += 1)
      await put(`${key}.${set}${part}`, json.slice(part * size, (part + 1) * size));
    await put(key, JSON.stringify({ version: 1, set, parts } satisfies Index));
    // It is saved. What is left over here goes with the next save.
    await removeParts(key, set, parts)
      .then(() => removeParts(key, other))
      .catch(() => {});
  };

  return {
    load: async (context) => parseRecord(await read(keyOf(context))),
    save: async (record, context) => write(keyOf(context), record),
    loadNotes: async (context) => parseDocument(await read(`${keyOf(context)}.notes`)),
    saveNotes: async (notes, context) => write(`${keyOf(context)}.notes`, notes),
    async clear(context) {
      const key = keyOf(context);
      if (await get(key)) await remove(key);
      await removeParts(key, "a");
      await removeParts(key, "b");
    },
  };
}
