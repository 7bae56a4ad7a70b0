// A store in a browser's storage, shared by the tabs of one origin.
import { AuthFlowError } from "../error.ts";
import { sleep } from "../waiting.ts";
import { type AuthStore, parseDocument, parseRecord, type StoreContext } from "./store.ts";

export interface WebAuthStore extends AuthStore {
  /** Calls `listener` when this tab or another signs in or out. Returns the function that stops it. */
  subscribe(listener: (isSignedIn: boolean) => void): () => void;
}

interface WebStorage {
  getItem(key: string): string | null;
  setItem(key: string, value: string): void;
  removeItem(key: string): void;
}

/** How long a write to localStorage is given to reach the other tabs before one of them may have the lock. */
const SETTLING = 100;

/** `key` is `postern:<host>` by default, and `storage` is `localStorage`. */
export function createWebAuthStore(options: { key?: string; host?: string; storage?: WebStorage } = {}): WebAuthStore {
  const listeners = new Set<(isSignedIn: boolean) => void>();
  let lastHost = "auth";
  const keyOf = (context?: StoreContext): string => {
    lastHost = options.host ?? context?.host ?? lastHost;
    return options.key ?? `postern:${lastHost}`;
  };
  const storage = (): WebStorage | undefined =>
    options.storage ?? (typeof document === "undefined" ? undefined : localStorage);
  const tell = (before: string | null | undefined, after: string | null): void => {
    if (Boolean(before) === Boolean(after)) return;
    for (const listener of listeners) queueMicrotask(() => listener(after !== null));
  };
  const onStorage = ({ key, oldValue, newValue }: StorageEvent): void => {
    if (key === keyOf()) tell(oldValue, newValue);
    else if (key === null) tell("cleared", null);
  };

  return {
    load: async (context) => parseRecord(storage()?.getItem(keyOf(context)) ?? ""),
    async save(record, context) {
      const [key, target] = [keyOf(context), storage()];
      if (!target) throw new AuthFlowError("store_error", "There is no localStorage here. Sign in from the page.");
      const [before, after] = [target.getItem(key), JSON.stringify(record)];
      target.setItem(key, after);
      tell(before, after);
    },
    async clear(context) {
      const before = storage()?.getItem(keyOf(context));
      storage()?.removeItem(keyOf(context));
      tell(before, null);
    },
    loadNotes: async (context) => parseDocument(storage()?.getItem(`${keyOf(context)}:notes`) ?? ""),
    saveNotes: async (notes, context) => storage()?.setItem(`${keyOf(context)}:notes`, JSON.stringify(notes)),
    withLock(work, context) {
      if (typeof document === "undefined" || !navigator.locks) return work();
      return new Promise((resolve, reject) => {
        navigator.locks
          .request(keyOf(context), () =>
            work()
              .then(resolve, reject)
              .then(() => sleep(SETTLING)),
          )
          .catch(reject);
      });
    },
    subscribe(listener) {
      if (typeof document === "undefined") return () => {};
      listeners.add(listener);
      addEventListener("storage", onStorage);
      return () => {
        listeners.delete(listener);
        if (listeners.size === 0) removeEventListener("storage", onStorage);
      };
    },
  };
}
