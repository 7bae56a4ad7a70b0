// Waits that can be cancelled, and that leave no timer or listener behind.
import { aborted } from "./error.ts";

/** `setTimeout` would fire a longer one at once. */
export const LONGEST_TIMER: number = 2 ** 31 - 1;

/** The outcome of `work`, unless `signal` aborts first. */
export async function until<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
  let onAbort = (): void => {};
  try {
    return await new Promise<T>((resolve, reject) => {
      work.then(resolve, reject);
      onAbort = () => reject(aborted(signal));
      if (signal?.aborted) onAbort();
      signal?.addEventListener("abort", onAbort);
    });
  } finally {
    signal?.removeEventListener("abort", onAbort);
  }
}

export async function sleep(time: number, signal?: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const passed = new Promise((resolve) => {
    timer = setTimeout(resolve, time);
  });
  await until(passed, signal).finally(() => clearTimeout(timer));
}

/** Lets callers with the same key share one run of `work`. */
export function singleFlight<T>(): (key: string, work: () => Promise<T>) => Promise<T> {
  const flights = new Map<string, Promise<T>>();
  return (key, work) => {
    const flight = flights.get(key) ?? work().finally(() => flights.delete(key));
    flights.set(key, flight);
    return flight;
  };
}
