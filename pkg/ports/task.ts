// Drives a Rust task to its end (crates/js-ports/src/task.rs).

/** A task's result or failure once it has ended, its id while it waits, and null if it is no longer there. */
export type Step<T> = T | Error | number | null;

export interface Tasks {
  needed(): Promise<unknown>;
  resume(id: number, isFulfilled: boolean, value: unknown): Step<unknown>;
}

export async function finish<T>(tasks: Tasks, first: Step<T>): Promise<T> {
  let step = first;
  while (typeof step === "number") {
    let [isFulfilled, value]: [boolean, unknown] = [true, undefined];
    try {
      value = await tasks.needed();
    } catch (error) {
      [isFulfilled, value] = [false, error];
    }
    step = tasks.resume(step, isFulfilled, value) as Step<T>;
  }
  if (step === null) throw new Error("The request was dropped while it waited.");
  if (step instanceof Error) throw step;
  return step;
}
