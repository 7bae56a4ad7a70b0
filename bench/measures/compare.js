// This checkout's polls, starts and refreshes against those of other built checkouts. It needs Linux's /proc.
// A turn lasts some tens of ms, which is too short for wrk, so that all sides meet the same load from other programs.
import { readdirSync, readFileSync } from "node:fs";
import { Agent, request } from "node:http";
import { resolve } from "node:path";
import { text } from "node:stream/consumers";
import { DEVICE_GRANT } from "../../tests/harness/agent.js";
import { CONTENDERS } from "../contenders/index.js";
import { signedIn } from "../contenders/postern.js";
import { atEnd, inLanes, lastStarted, root } from "../processes.js";

const LANES = 32;
const TURN = Array.from({ length: 160 });
const CODES = 8000;

/** @typedef {(item: unknown, lane: number) => Promise<unknown>} Load */
/** @typedef {{ label: string, pid: number, loads: Record<string, Load> }} Side */

/** @type {(pid: number) => number} The CPU time of all its threads so far. */
function spent(pid) {
  const ofThread = (id) => Number(readFileSync(`/proc/${pid}/task/${id}/schedstat`, "utf8").split(" ")[0]);
  return readdirSync(`/proc/${pid}/task`).reduce((sum, id) => sum + ofThread(id), 0);
}

/** @type {(server: { origin: string, token: string }, post: Function) => Promise<Load>} Each lane has an account and a grant. */
async function refreshing({ origin, token }, post) {
  const tokens = [];
  for (let n = 0; n < LANES; n += 1) tokens.push(await (await signedIn(origin, `person${n}@example.com`)).tokens());
  const refresh = async (_, n) => {
    const form = `grant_type=refresh_token&client_id=cli&refresh_token=${tokens[n].refresh_token}`;
    tokens[n] = JSON.parse(await post(token, form, "refresh_token"));
  };
  await inLanes(Array.from({ length: 2000 }), LANES, refresh);
  return refresh;
}

/** @type {(name: string, checkout: string) => Promise<Side>} */
async function warmedUp(name, checkout) {
  const server = await CONTENDERS[name](checkout);
  // The oldest connection goes first, so that none idles until the server closes it.
  const agent = new Agent({ keepAlive: true, scheduling: "fifo", timeout: 3000 });
  atEnd(() => agent.destroy());
  let posts = 0;
  const post = async (url, form, expected) => {
    const address = `10.0.${(++posts >> 8) % 64}.${posts % 256}`;
    const headers = { "content-type": "application/x-www-form-urlencoded", "cf-connecting-ip": address };
    const sending = new Promise((done, fail) =>
      request(url, { method: "POST", agent, headers }, done).on("error", fail).end(form),
    );
    const reply = await text(await sending);
    if (!reply.includes(expected)) throw new Error(`${url} answered ${reply}`);
    return reply;
  };
  const starts = () => post(server.start, "client_id=cli", "device_code");
  const forms = [];
  await inLanes(Array.from({ length: CODES }), LANES, async () => {
    const { device_code } = JSON.parse(await starts());
    forms.push(String(new URLSearchParams({ grant_type: DEVICE_GRANT, client_id: "cli", device_code })));
  });
  let sent = 0;
  const polls = () => post(server.token, forms[sent++ % CODES], "authorization_pending");
  await inLanes(forms, LANES, polls);
  const loads = { polls, starts, ...(name === "postern" && { refreshes: await refreshing(server, post) }) };
  return { label: `${name} in ${checkout}`, pid: lastStarted.pid, loads };
}

/** @type {(sides: Side[], load: string, seconds: number) => Promise<{ time: number, cpu: number }[]>} */
async function inTurns(sides, load, seconds) {
  const totals = sides.map((side) => ({ side, time: 0, cpu: -spent(side.pid) }));
  for (let turn = 0; totals[0].time < seconds; turn += 1) {
    for (const total of turn % 2 ? totals.toReversed() : totals)
      total.time += TURN.length / (await inLanes(TURN, LANES, total.side.loads[load]));
  }
  return totals.map(({ side, time, cpu }) => ({ time, cpu: cpu + spent(side.pid) }));
}

/** @type {import("./rates.js").Measure} Each figure is a ratio to the first of `against`. */
export async function compare({ rounds, seconds, contenders = ["postern"], against = [] }, record) {
  for (const name of against.length > 0 ? contenders : []) {
    const sides = [];
    for (const checkout of [...against, root]) sides.push(await warmedUp(name, resolve(checkout)));
    for (const load of Object.keys(sides[0].loads)) {
      for (let round = 0; round < rounds; round += 1) {
        const [first, ...others] = await inTurns(sides, load, seconds);
        for (const [n, { time, cpu }] of others.entries()) {
          record(`${load} a second, as a ratio`, sides[n + 1].label, first.time / time);
          record(`CPU time for ${load}, as a ratio`, sides[n + 1].label, cpu / first.cpu);
        }
      }
    }
  }
}
