// A store whose file is encrypted with a key in the system's key chain, and that takes over the plain file.
//
// The plain file goes only after the encrypted one is written, and is written only when the key chain is out of reach.
// So where there are both, the plain one is never the older.
import { runtime } from "../runtime/node.ts";
import { type FileStore, fileStore, PLAIN, type Place } from "./file-store.ts";
import type { FsAuthStoreOptions } from "./fs.ts";
import { KeyOutOfReach, sealedFormat } from "./sealed.ts";
import type { AuthRecord, AuthStore, StoreContext } from "./store.ts";

export interface KeychainAuthStoreOptions extends FsAuthStoreOptions {
  /** Uses the plain file, with a warning, while there is no key chain or it is locked. */
  allowPlainFile?: boolean;
  /** How long the key chain has to answer, which includes a person's unlocking it. 10,000 by default. */
  timeoutMs?: number;
}

/** The encrypted file alone. A `path` names the plain file, and this one is beside it. */
export function sealedStore(place: Place, timeoutMs?: number): FileStore {
  return fileStore({ ...place, path: place.path?.replace(/(\.json)?$/, ".keychain.json") }, sealedFormat(timeoutMs));
}

export function createKeychainAuthStore(options: KeychainAuthStoreOptions = {}): AuthStore {
  const [plain, sealed] = [fileStore(options, PLAIN), sealedStore(options, options.timeoutMs)];
  let hasLock = false;
  let last: Promise<unknown> = Promise.resolve();

  /** Moving in takes several steps, between which no other caller in this process may write. */
  const inTurn = <T>(work: () => Promise<T>): Promise<T> => {
    const turn = last.then(work);
    last = turn.catch(() => {});
    return turn;
  };

  // The plain file's lock keeps out a program that knows only that file, and the other one that has a link to ours.
  const withLock = <T>(work: () => Promise<T>, context?: StoreContext): Promise<T> => {
    const locked = async (): Promise<T> => {
      hasLock = true;
      try {
        return await work();
      } finally {
        hasLock = false;
        await last;
      }
    };
    return plain.withLock(() => sealed.withLock(locked, context), context);
  };

  const orPlain = <T>(attempt: Promise<T>, instead: () => Promise<T>, context?: StoreContext): Promise<T> =>
    attempt.catch((error: unknown) => {
      if (!(error instanceof KeyOutOfReach && options.allowPlainFile)) throw error;
      context?.warn?.(`${error.message} Meanwhile the plain file ${plain.pathOf(context)} is used.`);
      return instead();
    });

  const seal = async (record: AuthRecord, context?: StoreContext): Promise<void> => {
    await sealed.save(record, context);
    await plain.clear(context);
  };

  const moveIn = async (context?: StoreContext): Promise<void> => {
    const record = await plain.load(context);
    if (!record) return;
    const other = await sealed.load(context);
    if (other && other.token.access_token !== record.token.access_token) {
      const path = sealed.pathOf(context);
      const aside = await runtime.files().setAside(path);
      context?.warn?.(
        `The plain file has a newer sign-in than the one at ${other.endpoint}, which is now in ${aside}.`,
      );
    }
    await seal(record, context);
  };

  const moveInLocked = (context?: StoreContext): Promise<void> => {
    const move = (): Promise<void> => inTurn(() => moveIn(context));
    return hasLock ? move() : withLock(move, context);
  };

  return {
    withLock,
    async load(context) {
      const record = await plain.load(context);
      // Where the plain file may stay, reading it does not wait for a key chain. It moves before the next write.
      if (record && options.allowPlainFile) return record;
      if (record) await moveInLocked(context);
      return orPlain(sealed.load(context), async () => null, context);
    },
    async reserve(context) {
      const attempt = moveInLocked(context).then(() => sealed.reserve(context));
      return orPlain(attempt, () => plain.reserve(context), context);
    },
    save(record, given) {
      const context = { ...given, host: given?.host ?? record.host };
      return inTurn(() => orPlain(seal(record, context), () => plain.save(record, context), context));
    },
    clear: (context) => inTurn(() => plain.clear(context).then(() => sealed.clear(context))),
    loadNotes: async (context) =>
      (await plain.loadNotes(context)) ?? orPlain(sealed.loadNotes(context), async () => null, context),
    saveNotes(notes, context) {
      const attempt = sealed.saveNotes(notes, context).then(() => plain.clearNotes(context));
      return orPlain(attempt, () => plain.saveNotes(notes, context), context);
    },
  };
}
