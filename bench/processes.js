// Starts contenders on loopback, and ends them.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export const root = join(import.meta.dirname, "..");

/** @type {(() => unknown)[]} */
const endings = [];

/** @type {(end: () => unknown) => void} */
export const atEnd = (end) => void endings.push(end);

export const lastStarted = { pid: 0 };

export async function stopAll() {
  for (const end of endings.splice(0).reverse()) await end();
}

/** @returns {string} */
export function folder() {
  const path = mkdtempSync(join(tmpdir(), "postern-bench-"));
  atEnd(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

/** @returns {Promise<number>} */
export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** @type {(program: string, args: string[], port: number) => Promise<string>} Resolves to the origin once it answers. */
export async function start(program, args, port) {
  const child = spawn(program, args, {
    stdio: ["ignore", "ignore", "pipe"],
    env: { ...process.env, NODE_ENV: "production" },
  });
  lastStarted.pid = child.pid;
  let log = "";
  child.stderr.on("data", (text) => {
    log = (log + text).slice(-4000);
  });
  const ended = once(child, "exit");
  atEnd(() => child.kill("SIGKILL") && ended);
  const origin = `http://127.0.0.1:${port}`;
  for (let tries = 0; tries < 600 && child.exitCode === null; tries += 1) {
    if (await fetch(origin, { redirect: "manual" }).catch(() => sleep(50))) return origin;
  }
  throw new Error(`${args.join(" ")} did not start:\n${log}`);
}

/** @type {<T>(work: () => Promise<T>) => Promise<[number, T]>} The ms of CPU that the last server's main thread spent on it. */
export async function withCpuTime(work) {
  const spent = () => Number(readFileSync(`/proc/${lastStarted.pid}/schedstat`, "utf8").split(" ")[0]) / 1e6;
  const [before, result] = [spent(), await work()];
  // The kernel adds up a thread's time when it next sleeps.
  await sleep(5);
  return [spent() - before, result];
}

/** @type {(values: number[]) => number} */
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** @type {<T>(items: T[], width: number, work: (item: T, lane: number) => Promise<unknown>) => Promise<number>} Items a second. */
export async function inLanes(items, width, work) {
  const [queue, began] = [items.values(), performance.now()];
  const lane = async (_, n) => {
    for (const item of queue) await work(item, n);
  };
  await Promise.all(Array.from({ length: width }, lane));
  return (items.length * 1000) / (performance.now() - began);
}
