// The CPU time of one request to each route: all of workerd's, the objects' included. It needs Linux's /proc.
import { authorization } from "../../tests/harness/agent.js";
import { postern, SETTINGS, signedIn, UNLIMITED } from "../contenders/postern.js";
import { withCpuTime } from "../processes.js";

/** @type {import("./rates.js").Measure} */
export async function cpu(_, record) {
  const CLIENTS = [{ ...SETTINGS.CLIENTS[0], scopes: ["profile", "openid"] }];
  const { origin } = await postern({ CLIENTS, LIMITS: { ...UNLIMITED, sign_in_starts_per_minute: 0 } });
  const [email, password] = ["person@example.com", "a long walk on Fridays"];
  const person = await signedIn(origin, email);
  await person.post("/auth/change-password", { new_password: password });
  const timed = async (route, status, act) => {
    const [time, reply] = await withCpuTime(act);
    if (reply.status !== status) throw new Error(`${route} answered ${reply.text}`);
    record("CPU, ms a request", route, time);
    return reply.json;
  };
  for (let n = 0; n < 41; n += 1) {
    const started = await timed("device start", 200, () => person.post("/device/authorize", { client_id: "cli" }));
    await timed("pending poll", 400, () => person.poll(started));
    await timed("confirmation page", 200, () => person.page(started.verification_uri_complete));
    await timed("approve", 200, () => person.approve(started));
    const tokens = await timed("redeeming poll, with an ID token", 200, () => person.poll(started));
    await timed("refresh, with an ID token", 200, () => person.refresh(tokens));
    await timed("authorize", 200, () => person.page(authorization().path));
    await timed("account page", 200, () => person.page("/account"));
    await timed("password sign-in", 200, () => person.post("/auth/login/password", { email, password }));
    await timed("send a sign-in code", 200, () => person.post("/auth/login/email", { email: `other${n}@example.com` }));
  }
}
