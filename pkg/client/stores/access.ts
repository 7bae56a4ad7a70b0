// A store as one call to the Rust client uses it: with its lock, its errors named, and what it could not take.
import type { Host } from "../../../build/client/core_bg.js";
import { AuthFlowError, messageOf } from "../error.ts";
import { acquire } from "./lock.ts";
import type { AuthRecord, AuthStore, StoreContext } from "./store.ts";

type StoreAccess = Pick<
  Host,
  "load" | "save" | "reserve" | "saveSuccessor" | "clear" | "loadNotes" | "saveNotes" | "lock" | "unlock"
>;

/** A renewed record that its store refused, and the record whose refresh token was spent on it. */
interface Unsaved {
  record: AuthRecord;
  spent: string | undefined;
  host: string | undefined;
}

const unsaved = new WeakMap<AuthStore, Unsaved>();
/** For the stores that keep no notes of their own. */
const notes = new WeakMap<AuthStore, object>();

async function named<T>(verb: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    if (cause instanceof AuthFlowError) throw cause;
    throw new AuthFlowError("store_error", `The token store could not be ${verb}: ${messageOf(cause)}`, { cause });
  }
}

export function accessTo(store: AuthStore, context: StoreContext): StoreAccess {
  let release: (() => Promise<void>) | undefined;
  let giveUpRoom: (() => Promise<void>) | undefined;
  let lastStored: string | undefined;
  const held = (): Unsaved | undefined => [unsaved.get(store)].find((it) => it?.host === context.host);
  const dropHeld = (): void => void (held() && unsaved.delete(store));

  const save = async (record: AuthRecord): Promise<void> => {
    await named("written", () => store.save(record, context));
    dropHeld();
  };

  /** A record that is held counts only while nobody else has signed in or out. */
  const current = async (): Promise<AuthRecord | null | undefined> => {
    const stored = await named("read", () => store.load(context));
    lastStored = stored?.token?.access_token;
    if (held()?.spent !== lastStored) dropHeld();
    return held()?.record ?? stored;
  };

  const catchUp = async (): Promise<void> => {
    const unlock = release ? undefined : await acquire(store, context);
    try {
      const record = await current();
      if (record && held()) await save(record);
    } finally {
      await unlock?.();
    }
  };

  return {
    async load() {
      if (held()) await catchUp().catch(() => {});
      return current();
    },
    save,
    async reserve() {
      giveUpRoom = await named("written", async () => store.reserve?.(context));
      if (!release) await giveUpRoom?.();
    },
    saveSuccessor: (record) =>
      save(record).catch((error: AuthFlowError) => {
        unsaved.set(store, { record, spent: lastStored, host: context.host });
        context.warn?.(`${error.message}. The renewed token is held in memory, and saved at its next use.`);
      }),
    async clear() {
      await named("cleared", () => store.clear(context));
      dropHeld();
    },
    loadNotes: () => named("read", async () => (store.loadNotes ? store.loadNotes(context) : notes.get(store))),
    saveNotes: (next) =>
      named("written", async () => (store.saveNotes ? store.saveNotes(next, context) : void notes.set(store, next))),
    async lock() {
      release = await named("locked", () => acquire(store, context));
    },
    async unlock() {
      await giveUpRoom?.().catch(() => {});
      await release?.();
      [release, giveUpRoom] = [undefined, undefined];
    },
  };
}
