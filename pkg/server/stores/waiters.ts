// The held polls of one process, which the built-in stores wake when a request is decided.
import type { Handle, PendingStore } from "./store.ts";

const WAITERS_PER_CODE = 4;
const CODES_WAITED_FOR = 10_000;

/** Told whether the wait ran its course. If not, the client goes back to plain polling. */
type Wake = (wasHeld: boolean) => void;

export class Waiters {
  readonly #byId = new Map<string, { handle: Handle; wakes: Set<Wake> }>();

  handles(): Handle[] {
    return Array.from(this.#byId.values(), ({ handle }) => handle);
  }

  wake(id: string, wasHeld = true): void {
    for (const wake of this.#byId.get(id)?.wakes ?? []) wake(wasHeld);
  }

  /** The store, able to hold polls. `meanwhile` runs beside each wait, until the function that it gives is called. */
  holding(store: PendingStore, meanwhile?: () => () => void): PendingStore {
    const announce = async <T>({ id }: Handle, decision: Promise<T>): Promise<T> => {
      if ((await decision) === "done") this.wake(id);
      return decision;
    };
    return {
      ...store,
      approve: (handle, consent) => announce(handle, store.approve(handle, consent)),
      deny: (handle, subject) => announce(handle, store.deny(handle, subject)),
      watch: async (handle, limit) => {
        const own = this.#byId.get(handle.id) ?? { handle, wakes: new Set<Wake>() };
        if (own.wakes.size >= WAITERS_PER_CODE || this.#byId.size >= CODES_WAITED_FOR) return false;
        let wake: Wake = () => {};
        const woken = new Promise<boolean>((resolve) => {
          wake = resolve;
        });
        const [timer, stop] = [setTimeout(wake, limit, true), meanwhile?.()];
        timer.unref?.();
        // It listens before it looks, so no decision falls between the two.
        own.wakes.add(wake);
        this.#byId.set(handle.id, own);
        try {
          return (await store.get(handle))?.state === "pending" ? await woken : true;
        } finally {
          clearTimeout(timer);
          stop?.();
          if (own.wakes.delete(wake) && own.wakes.size === 0) this.#byId.delete(handle.id);
        }
      },
    };
  }
}
