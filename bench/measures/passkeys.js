// The CPU time of a passkey's answer: all of workerd's, the objects' included. It needs Linux's /proc.
import { Agent } from "../../tests/harness/agent.js";
import { Authenticator, addPasskey, answerOf, postJson } from "../../tests/harness/authenticator.js";
import { lastCode, postern, signedIn } from "../contenders/postern.js";
import { withCpuTime } from "../processes.js";

/** @type {(origin: string) => string} An IP address cannot be an RP id. */
const named = (origin) => origin.replace("127.0.0.1", "localhost");

/** @type {import("./rates.js").Measure} An answer by another key passes every check up to the signature's, and opens no session. */
export async function passkeys(_, record) {
  const { origin } = await postern((it) => ({ ISSUER: named(it), LIMITS: { sign_in_starts_per_minute: 0 } }));
  const person = await signedIn(named(origin), "person@example.com", () => lastCode(origin));
  for (const algorithm of ["ES256", "RS256", "Ed25519"]) {
    const [key, { privateKey }] = [
      await addPasskey(person, new Authenticator({ algorithm })),
      new Authenticator({ algorithm }),
    ];
    for (const [label, twist, status] of [
      ["verifying", { privateKey }, 400],
      ["whole sign-in", {}, 200],
    ]) {
      for (let n = 0; n < 41; n += 1) {
        const agent = new Agent(named(origin));
        const answer = await answerOf(agent, key, twist);
        const [time, reply] = await withCpuTime(() => postJson(agent, "/auth/login/passkey", answer));
        if (reply.status !== status) throw new Error(`The passkey was answered ${reply.text}`);
        record("CPU, ms a passkey", `${algorithm}, ${label}`, time);
      }
    }
  }
}
