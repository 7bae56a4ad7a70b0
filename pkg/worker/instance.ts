// The isolate's one WASM instance, which is replaced after a panic so that one request cannot stop the later ones.
import { __wbg_reset_state, initSync, needed, onPanic, rehearse, resume } from "../../build/worker/core.js";
import module from "../../build/worker/core_bg.wasm";
import { finish, type Step, type Tasks } from "../ports/task.ts";

let generation = 0;
let isBroken = false;
/** Fails each alarm or socket event that is under way. The promises of a broken instance would never settle. */
const underWay = new Set<(cause: Error) => void>();

export function logFailure(error: unknown): void {
  console.error(JSON.stringify({ level: "error", message: String(error) }));
}

/** The broken instance is still on the stack, so it is replaced just after. */
function abandon(): void {
  isBroken = true;
  for (const fail of underWay) fail(new Error("The WASM instance failed while this was under way."));
  underWay.clear();
  void Promise.resolve().then(mend);
}

function mend(): void {
  if (!isBroken) return;
  __wbg_reset_state();
  onPanic(report);
  isBroken = false;
  generation += 1;
}

function report(place: string): void {
  logFailure(`Postern panicked at ${place}`);
  abandon();
}

initSync({ module });
onPanic(report);
rehearse();

// A trap, such as running out of memory, passes the panic hook by. Under the crate's executor it ends up here.
addEventListener("error", (event) => {
  if (event.error instanceof WebAssembly.RuntimeError) abandon();
});

/** Rust gives its failures back as values. What is thrown has cut it off midway, with its state half changed. */
function enter<T>(call: () => T): T {
  mend();
  try {
    return call();
  } catch (error) {
    logFailure(error);
    abandon();
    throw new Error("The WASM instance failed.", { cause: error });
  }
}

/** Runs a task. One from an earlier instance is not resumed: its id may be another request's by now. */
export function run<T>(start: () => Step<T>): Promise<T> {
  const first = enter(start);
  const own = generation;
  const tasks: Tasks = {
    needed,
    resume: (...args) => (own === generation && !isBroken ? enter(() => resume(...args)) : null),
  };
  return finish(tasks, first);
}

/** Runs one of the crate's own handlers. */
export function handle(start: () => Promise<unknown>): Promise<void> {
  return new Promise((resolve, reject) => {
    const handling = enter(start);
    underWay.add(reject);
    handling.then(() => resolve(), reject).finally(() => underWay.delete(reject));
  });
}

/** A value that lives in WASM memory, and is made again for a new instance. Get it inside `run` or `handle`. */
export class Kept<T> {
  readonly #make: () => T;
  #held?: { value: T; generation: number };

  constructor(make: () => T) {
    this.#make = make;
  }

  get(): T {
    if (this.#held?.generation !== generation) this.#held = { value: this.#make(), generation };
    return this.#held.value;
  }
}
