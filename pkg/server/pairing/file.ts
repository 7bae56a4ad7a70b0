// Keeps the Rust pairing state in step with a file that other processes may use too.
import type { Pairing } from "../../../build/server/core.js";
import { fileSystem } from "../runtime/node.ts";

export class TrustFile {
  readonly #path: string;
  readonly #state: Pairing;
  readonly #onGone: (id: string) => void;
  /** The text that the state last took in, or null if the two may differ. */
  #text: string | undefined | null = null;
  /** The state may hold a revocation or a wrong try that could not be written. */
  #owesWrite = false;
  /** Reads wait their turn too: one that a write overtook would bring back what the file held before. */
  #queue: Promise<unknown> = Promise.resolve();
  #waitingRead?: Promise<void>;

  /** `onGone` is given the id of each token that another process has taken out. */
  constructor(path: string, state: Pairing, onGone: (id: string) => void) {
    this.#path = path;
    this.#state = state;
    this.#onGone = onGone;
  }

  /** Resolves once the state has all that the file held when this was called. */
  read(): Promise<void> {
    this.#waitingRead ??= this.#inTurn(() => {
      this.#waitingRead = undefined;
      return this.#takeIn();
    });
    return this.#waitingRead;
  }

  /** Reads, changes and writes under the file's lock, unless the change is no longer needed when its turn comes. */
  change<T>(work: () => T, isNeeded = (): boolean => true): Promise<T | undefined> {
    const locked = async (): Promise<T> => {
      await this.#takeIn();
      const [before, result] = [this.#state.save(), work()];
      const after = this.#state.save();
      if (after === before && !this.#owesWrite) return result;
      await fileSystem().write(this.#path, after, false);
      [this.#text, this.#owesWrite] = [after, false];
      return result;
    };
    return this.#inTurn(async () => {
      try {
        return isNeeded() ? await fileSystem().withLock(this.#path, locked) : undefined;
      } catch (error) {
        [this.#text, this.#owesWrite] = [null, true];
        throw error;
      }
    });
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const turn = this.#queue.then(work);
    this.#queue = turn.catch(() => {});
    return turn;
  }

  async #takeIn(): Promise<void> {
    try {
      const text = (await fileSystem().read(this.#path))?.trim() || undefined;
      if (text !== this.#text) for (const id of this.#state.adopt(text)) this.#onGone(id);
      this.#text = text;
    } catch (cause) {
      const advice = "Move it away to start with no trust.";
      throw new Error(`${this.#path} cannot be read: ${(cause as Error).message}. ${advice}`, { cause });
    }
  }
}
