// Device starts and pending polls a second, under wrk.
import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { DEVICE_GRANT } from "../../tests/harness/agent.js";
import { CONTENDERS } from "../contenders/index.js";
import { folder, root } from "../processes.js";

/** @typedef {{ rounds: number, seconds: number, contenders?: string[], against?: string[] }} Plan */
/** @typedef {(plan: Plan, record: (measure: string, contender: string, value: number) => void) => Promise<void>} Measure */
/** @typedef {import("../contenders/index.js").Running} Running */

/** @type {(server: Running, url: string, bodies: object[], seconds: number, ...more: string[]) => Promise<number>} */
async function wrk({ json }, url, bodies, seconds, ...more) {
  const file = join(folder(), "bodies");
  writeFileSync(file, bodies.map((body) => (json ? JSON.stringify(body) : new URLSearchParams(body))).join("\n"));
  const type = json ? "application/json" : "application/x-www-form-urlencoded";
  const args = [
    "-t1",
    "-c32",
    `-d${seconds}s`,
    "--timeout",
    "10s",
    "-s",
    join(root, "bench/wrk.lua"),
    url,
    "--",
    file,
    type,
    ...more,
  ];
  const [, rate, failed, sample] = /RESULT (\S+) (\d+) (.*)/s.exec((await promisify(execFile)("wrk", args)).stdout);
  if (failed !== "0") throw new Error(`${url}: ${failed} replies were not the expected one, such as: ${sample}`);
  return Number(rate);
}

/** @type {(server: Running, seconds: number, ...codes: string[]) => Promise<number>} Each from another address. */
const starts = (server, seconds, ...codes) =>
  wrk(server, server.start, Array(10_000).fill({ client_id: "cli" }), seconds, "device_code", ...codes);

/** @type {(server: Running, count: number) => Promise<(seconds: number) => Promise<number>>} */
async function withLiveCodes(server, count) {
  const file = join(folder(), "codes");
  let codes = [];
  while (codes.length < count) {
    await starts(server, 2, file);
    codes = readFileSync(file, "utf8").trim().split("\n");
  }
  const polls = codes
    .slice(0, count)
    .map((device_code) => ({ grant_type: DEVICE_GRANT, client_id: "cli", device_code }));
  // The pause keeps a round's first polls from coming too soon after the last round's.
  return (seconds) => sleep(1000).then(() => wrk(server, server.token, polls, seconds, "authorization_pending"));
}

/** @type {Measure} */
export async function rates({ rounds, seconds, contenders = Object.keys(CONTENDERS) }, record) {
  const running = [];
  for (const name of contenders) {
    const server = await CONTENDERS[name]();
    const polls = await withLiveCodes(server, server.codes ?? 10_000);
    await polls(2);
    running.push({ name, server, polls });
  }
  for (let round = 0; round < rounds; round += 1) {
    for (const { name, polls } of running) record("pending polls a second", name, await polls(seconds));
  }
  for (let round = 0; round < rounds; round += 1) {
    for (const { name, server } of running) record("device starts a second", name, await starts(server, seconds));
  }
}

/** @type {Measure} */
export async function scale({ rounds, seconds }, record) {
  const sizes = [];
  for (const count of [10_000, 100_000]) {
    const server = await CONTENDERS.postern();
    sizes.push({ name: `${count} live codes`, server, polls: await withLiveCodes(server, count) });
  }
  for (let round = 0; round < rounds; round += 1) {
    for (const { name, server, polls } of sizes) {
      // Long enough to reach well past the first 10,000 codes.
      record("pending polls a second, by size", name, await polls(seconds * 3));
      record("WASM memory, MB", name, (await (await fetch(`${server.origin}/memory`)).json()) / 2 ** 20);
    }
  }
}
