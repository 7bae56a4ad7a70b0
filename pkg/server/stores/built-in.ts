// What the built-in stores share: a Rust store (crates/server-js/src/stores.rs), as promises.
import type { Store, StoreStep } from "../../../build/server/core.js";
import { run } from "../core.ts";
import type { PendingStore } from "./store.ts";

export const resultOf = async <T>(step: StoreStep<T>): Promise<T> => (await run(step))[0];

export function methodsOf(store: Store): PendingStore {
  return {
    put: async (record) => resultOf(store.put(record)),
    get: async (handle) => resultOf(store.get(handle)),
    lookup: async (userCode) => resultOf(store.lookup(text(userCode))),
    view: async (handle, subject, viewing) => resultOf(store.view(handle, text(subject), viewing)),
    approve: async (handle, consent) => resultOf(store.approve(handle, consent)),
    deny: async (handle, subject) => resultOf(store.deny(handle, text(subject))),
    poll: async (poll) => resultOf(store.poll(poll)),
    consume: async (handle, claim) => resultOf(store.consume(handle, text(claim))),
    release: async (handle, claim) => resultOf(store.release(handle, text(claim))),
    hit: async (hit) => resultOf(store.hit(hit)),
    deleteExpired: async () => resultOf(store.deleteExpired()),
  };
}

/** The glue takes a string on trust, and a host in plain JavaScript may pass something else. */
function text(value: string): string {
  if (typeof value !== "string") throw new TypeError("A user code, a subject or a claim must be text.");
  return value;
}
