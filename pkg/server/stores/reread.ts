// Finds the decisions that other processes stored: one query at a time, for all of this process's held polls.
import type { Waiters } from "./waiters.ts";

const EVERY = 250;
/** A query that has not ended by then may never: on workerd, it dies with the request that made it. */
const PATIENCE = 5000;

/**
 * Gives what a held poll runs beside its wait. Each keeps its own timer, as on workerd a timer ends with its request,
 * and the first to wake reads for them all.
 */
export function rereading(
  waiters: Waiters,
  decided: (firstExpiry: number, lastExpiry: number) => Promise<string[]>,
): () => () => void {
  let [nextAt, busyUntil] = [0, 0];

  async function read(): Promise<void> {
    const handles = waiters.handles();
    const expiries = handles.map(({ expires_at }) => expires_at);
    busyUntil = performance.now() + PATIENCE;
    try {
      for (const id of await decided(Math.min(...expiries), Math.max(...expiries))) waiters.wake(id);
    } catch (error) {
      console.warn(`Postern could not look for decisions, and holds no poll meanwhile: ${(error as Error)?.message}`);
      for (const { id } of handles) waiters.wake(id, false);
    }
    busyUntil = 0;
  }

  return () => {
    const tick = (): void => {
      const now = performance.now();
      if (now >= nextAt) {
        nextAt = now + EVERY;
        if (now >= busyUntil) void read();
      }
      timer = setTimeout(tick, Math.ceil(nextAt - now));
    };
    let timer = setTimeout(tick, EVERY);
    return () => clearTimeout(timer);
  };
}
