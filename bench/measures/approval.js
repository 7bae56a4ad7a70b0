// How soon our client has its token after an approval, alone and among 1,000.
import { setTimeout as sleep } from "node:timers/promises";
import { createDeviceFlow } from "../../dist/client/index.js";
import { postern, signedIn, UNLIMITED } from "../contenders/postern.js";
import { inLanes } from "../processes.js";

async function ready() {
  const { origin } = await postern({ LIFETIMES: { poll_interval: 5 }, LIMITS: UNLIMITED });
  return { origin, person: await signedIn(origin, "person@example.com") };
}

/** @type {(issuer: string, send?: typeof fetch) => Promise<{ user_code: string, token: Promise<{ access_token: string }> }>} */
function device(issuer, send) {
  return new Promise((resolve, reject) => {
    const token = createDeviceFlow({
      issuer,
      clientId: "cli",
      fetch: send,
      onCodeIssued: (prompt) => resolve({ ...prompt, token }),
    }).run();
    token.catch(reject);
  });
}

/** @type {typeof fetch} What a client that knows only RFC 8628 sends. */
const plainly = (url, { headers: { prefer, ...headers }, ...init }) => fetch(url, { ...init, headers });

/** @type {import("./rates.js").Measure} */
export async function approval({ rounds }, record) {
  const { origin, person } = await ready();
  await person.tokens();
  const moments = 21;
  for (let round = 0; round < rounds; round += 1) {
    for (const [name, send] of [["held poll"], ["polling every 5 s", plainly]]) {
      // Approvals fall evenly over one polling interval.
      const one = async (_, n) => {
        const started = await device(origin, send);
        await sleep(((n + 0.5) * 5000) / moments);
        const pressed = performance.now();
        await Promise.all([person.approve(started), started.token]);
        record("approve to token, ms", name, performance.now() - pressed);
      };
      await Promise.all(Array.from({ length: moments }, one));
    }
  }
}

/** @type {import("./rates.js").Measure} */
export async function waiting({ rounds }, record) {
  const { origin, person } = await ready();
  for (let round = 0; round < rounds; round += 1) {
    const devices = [];
    await inLanes(Array(1000).fill(), 16, async () => devices.push(await device(origin)));
    await inLanes(devices, 16, (started) => person.approve(started));
    const tokens = await Promise.all(devices.map(({ token }) => token));
    const ids = tokens.map(
      ({ access_token }) => JSON.parse(Buffer.from(access_token.split(".")[1], "base64url")).grant_id,
    );
    record("distinct grants for 1,000 waiting devices", "postern", new Set(ids).size);
    record("WASM memory, MB", "1,000 waiting devices", (await (await fetch(`${origin}/memory`)).json()) / 2 ** 20);
  }
}
