// What a person waits at each step of a sign-in, when each hop takes 100 ms.
import { setTimeout as sleep } from "node:timers/promises";
import { Agent, authorization } from "../../tests/harness/agent.js";
import { lastCode, postern } from "../contenders/postern.js";

/** @typedef {<T>(step: string, status: number, send: () => Promise<T>) => Promise<T>} Timed */

/** @type {(person: Agent, email: string, timed: Timed) => Promise<void>} */
async function signIns(person, email, timed) {
  await timed("ask for a sign-in code", 200, () => person.post("/auth/login/email", { email }));
  const code = await lastCode(person.issuer);
  await timed("enter it", 200, () => person.post("/auth/login/code", { code }));

  const started = (await timed("device start", 200, () => person.post("/device/authorize", { client_id: "cli" }))).json;
  const held = person.poll(started, {}, { prefer: "wait=25" });
  await sleep(400);
  await timed("confirmation page", 200, () => person.page(started.verification_uri_complete));
  const collect = () => held.then(() => timed("redeeming poll", 200, () => person.poll(started)));
  const approve = () => timed("approve", 200, () => person.approve(started));
  const tokens = await timed("approve to token", 200, async () => (await Promise.all([collect(), approve()]))[0]);
  await timed("refresh", 200, () => person.refresh(tokens.json));

  const request = authorization();
  const { request_id } = (await timed("consent page", 200, () => person.get(request.path))).json;
  const given = await timed("consent", 200, () => person.post("/oauth/consent", { request_id, decision: "approve" }));
  const granted = { ...request.exchange, code: new URL(given.json.redirect_to).searchParams.get("code") };
  await timed("code exchange", 200, () => person.exchange(granted));
}

/** @type {import("./rates.js").Measure} */
export async function far({ rounds }, record) {
  const wrappers = { "bench/contenders/far.js": "esModule" };
  const { origin } = await postern(
    { LIFETIMES: { sign_in_resend: 0 }, LIMITS: { sign_in_codes_per_hour: 100 } },
    { wrappers },
  );
  // The first round makes the account, and warms the isolate.
  for (let round = -1; round < rounds; round += 1) {
    await signIns(new Agent(origin), "person@example.com", async (step, status, send) => {
      const [began, reply] = [performance.now(), await send()];
      if (reply.status !== status) throw new Error(`${step} answered ${reply.text}`);
      if (round >= 0) record("wait with 100 ms a hop, ms", step, performance.now() - began);
      return reply;
    });
  }
}
