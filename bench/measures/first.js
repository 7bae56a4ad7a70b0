// The CPU time of an isolate's first request. Its objects are warm and in another isolate, as they have their own limit.
import { setTimeout as sleep } from "node:timers/promises";
import { authorization } from "../../tests/harness/agent.js";
import { postern, signedIn, UNLIMITED } from "../contenders/postern.js";
import { stopAll, withCpuTime } from "../processes.js";

/** @typedef {import("../../tests/harness/agent.js").Agent} Agent */

/** @type {(person: Agent) => Promise<object>} */
async function approved(person) {
  const started = await person.start();
  await person.approve(started);
  return started;
}

/** @type {(person: Agent) => Promise<object>} */
async function shown(person) {
  const started = await person.start();
  await person.page(started.verification_uri_complete);
  return started;
}

/** @type {(origin: string, person: Agent) => Agent} The same browser, whose requests reach another isolate. */
const through = (origin, person) =>
  Object.assign(Object.create(person), {
    send: (method, path, ...rest) => person.send(method, origin + path, ...rest),
  });

/** @type {Record<string, [number, (person: Agent) => unknown, (person: Agent, made: object) => Promise<{ status: number }>]>} */
const ROUTES = {
  "device start": [200, () => {}, (person) => person.post("/device/authorize", { client_id: "cli" })],
  "pending poll": [400, (person) => person.start(), (person, started) => person.poll(started)],
  "confirmation page": [
    200,
    (person) => person.start(),
    (person, it) => person.page(`/device?user_code=${it.user_code}`),
  ],
  approve: [200, shown, (person, started) => person.approve(started)],
  "redeeming poll": [200, approved, (person, started) => person.poll(started)],
  refresh: [200, (person) => person.tokens(), (person, tokens) => person.refresh(tokens)],
  authorize: [200, () => {}, (person) => person.page(authorization().path)],
};

/** @type {import("./rates.js").Measure} */
export async function first({ rounds, against = [] }, record) {
  for (let round = 0; round < rounds; round += 1) {
    for (const checkout of [...against, undefined]) {
      const settings = { LIMITS: UNLIMITED, SHARDS: 1 };
      const { origin, spares } = await postern(settings, { checkout, spares: Object.keys(ROUTES).length });
      const person = await signedIn(origin, "person@example.com");
      for (const [route, [status, prepare, send]] of Object.entries(ROUTES)) {
        await send(person, await prepare(person));
        const [made, elsewhere] = [await prepare(person), through(spares.pop(), person)];
        // What was left for after those replies would be counted too.
        await sleep(200);
        const [time, reply] = await withCpuTime(() => send(elsewhere, made));
        if (reply.status !== status) throw new Error(`${route} answered ${reply.text}`);
        record(`CPU of an isolate's first request, ms${checkout ? `, in ${checkout}` : ""}`, route, time);
      }
      await stopAll();
    }
  }
}
