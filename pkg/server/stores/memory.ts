// A pending store in this process's memory.
import { core } from "../core.ts";
import { methodsOf } from "./built-in.ts";
import type { Handle, PendingStore } from "./store.ts";

const WAITERS_PER_CODE = 4;
const CODES_WAITED_FOR = 10_000;

/** With `maxEntries` live requests (100,000 by default), new ones get 503. */
export function createMemoryPendingStore({ maxEntries = 100_000 }: { maxEntries?: number } = {}): PendingStore {
  if (!(maxEntries >= 1 && maxEntries <= 2_000_000)) throw new TypeError("maxEntries must be from 1 to 2,000,000.");
  const methods = methodsOf(core().Store.inMemory(maxEntries));
  const waiters = new Map<string, Set<() => void>>();
  let secret: string | undefined;

  const announce = async <T>({ id }: Handle, decision: Promise<T>): Promise<T> => {
    if ((await decision) === "done") for (const wake of waiters.get(id) ?? []) wake();
    return decision;
  };

  return {
    ...methods,
    approve: (handle, consent) => announce(handle, methods.approve(handle, consent)),
    deny: (handle, subject) => announce(handle, methods.deny(handle, subject)),
    async sharedSecret(offer) {
      secret ??= offer;
      return secret;
    },
    async watch(handle, limit) {
      const own = waiters.get(handle.id) ?? new Set();
      if (own.size >= WAITERS_PER_CODE || waiters.size >= CODES_WAITED_FOR) return false;
      let wake = (): void => {};
      const woken = new Promise<void>((resolve) => {
        wake = resolve;
      });
      const timer = setTimeout(wake, limit).unref?.();
      // It listens before it looks, so no decision falls between the two.
      waiters.set(handle.id, own.add(wake));
      if ((await methods.get(handle))?.state === "pending") await woken;
      clearTimeout(timer);
      if (own.delete(wake) && own.size === 0) waiters.delete(handle.id);
      return true;
    },
  };
}
