// A pending store in this process's memory.
import { core } from "../core.ts";
import { methodsOf } from "./built-in.ts";
import type { PendingStore } from "./store.ts";
import { Waiters } from "./waiters.ts";

/** With `maxEntries` live requests (100,000 by default), new ones get 503. */
export function createMemoryPendingStore({ maxEntries = 100_000 }: { maxEntries?: number } = {}): PendingStore {
  if (!(maxEntries >= 1 && maxEntries <= 2_000_000)) throw new TypeError("maxEntries must be from 1 to 2,000,000.");
  let secret: string | undefined;
  return {
    ...new Waiters().holding(methodsOf(core().Store.inMemory(maxEntries))),
    async sharedSecret(offer) {
      secret ??= offer;
      return secret;
    },
  };
}
