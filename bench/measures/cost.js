// What a million sign-ins cost, with their follow-ups, their alarms and the sweeping of their requests.
import { setTimeout as sleep } from "node:timers/promises";
import { postern, signedIn } from "../contenders/postern.js";
import { inLanes } from "../processes.js";

/** In dollars a million. An alarm is billed as an object's request. */
const PRICES = { requests: 0.3, objectRequests: 0.15, alarms: 0.15, rows: 1 };
/** In seconds. A request outlives the alarm of its follow-up, as it does by default, and is swept 10 s later at most. */
const LIFETIMES = { device_code: 15, auth_request: 10, auth_code: 5 };
const UNTIL_SWEPT = 27_000;

/** @type {Record<string, (person: import("../../tests/harness/agent.js").Agent) => Promise<{ status: number }>>} */
const FLOWS = {
  async device(person) {
    const started = await person.start();
    const held = person.poll(started, {}, { prefer: "wait=25" });
    await sleep(100);
    await person.page(started.verification_uri_complete);
    await Promise.all([person.approve(started), held]);
    return person.poll(started);
  },
  browser: async (person) => person.exchange(await person.code()),
};

/** @type {(origin: string, flow: string, count: number) => Promise<Record<string, number>>} For each sign-in. */
async function billOf(origin, flow, count) {
  const people = [];
  for (let n = 0; n < Math.min(count, 4); n += 1) people.push(await signedIn(origin, `person${n}@example.com`));
  const bill = async (times) => {
    await inLanes(Array(times).fill(), people.length, async (_, n) => {
      if ((await FLOWS[flow](people[n])).status !== 200) throw new Error(`A ${flow} sign-in failed.`);
    });
    await sleep(UNTIL_SWEPT);
    return (await fetch(`${origin}/bill`)).json();
  };
  // The first makes the tables and the keys.
  await bill(people.length);
  return Object.fromEntries(Object.entries(await bill(count)).map(([item, total]) => [item, total / count]));
}

/** @type {import("./rates.js").Measure} On a busy shard sign-ins share alarms. On a quiet one each has its own. */
export async function cost(_, record) {
  const cases = [];
  for (const flow of Object.keys(FLOWS)) {
    for (const [events, EVENTS] of Object.entries({ "no events": { keep: 0 }, events: {} })) {
      for (const [traffic, count] of Object.entries({ busy: 100, quiet: 1 })) {
        const wrappers = { "bench/contenders/billed.js": "esModule" };
        const { origin } = await postern({ EVENTS, LIFETIMES, SHARDS: 1 }, { wrappers });
        cases.push({ name: `${flow}, ${events}, ${traffic}`, run: () => billOf(origin, flow, count) });
      }
    }
  }
  for (const [n, bill] of (await Promise.all(cases.map(({ run }) => run()))).entries()) {
    for (const [item, count] of Object.entries(bill)) record(`${item} a sign-in`, cases[n].name, count);
    const price = Object.entries(PRICES).reduce((sum, [item, each]) => sum + bill[item] * each, 0);
    record("dollars a million", cases[n].name, price);
  }
}
