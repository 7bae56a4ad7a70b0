// A server with a provider, an admin, a clock that can be moved, and a host whose answers a test can change.
import { UNHURRIED } from "../harness/accounts.js";
import { hooked } from "../harness/neighbours.js";
import { MEDDLED, startServer } from "../harness/server.js";
import { DEPLOYMENT, provider } from "../upgrade/deployment.js";

export { ADMIN, throughProvider } from "../upgrade/deployment.js";

export const signInWith = (more) => ({ SIGN_IN: { ...DEPLOYMENT.SIGN_IN, ...more } });

export const down = () => {
  throw new Error("down");
};

let people = 0;
export const newAddress = () => `owner${++people}@example.com`;

/** `server.host[name]` answers each of `hooks`, and `server.asked(name)` is what it has been given. */
export async function startOwned(settings = {}, hooks = [], hostKeys = {}) {
  const [host, calls] = [{}, []];
  const answering = (name) => (data, request) => {
    calls.push({ name, data });
    return host[name]?.(data, request);
  };
  const own = hooks.length > 0 ? await hooked(Object.fromEntries(hooks.map((it) => [it, answering(it)]))) : {};
  Object.assign(own.HOST ?? {}, hostKeys);
  let ahead = 0;
  const outside = (request) => provider(request, Date.now() + ahead);
  const server = await startServer({ ...DEPLOYMENT, ...UNHURRIED, ...own, ...settings }, { ...MEDDLED, outside });
  return Object.assign(server, {
    host,
    own,
    asked: (name) => calls.filter((it) => it.name === name).map((it) => it.data),
    /** A restart puts the server's clock right, and this the provider's. */
    rewind() {
      ahead = 0;
    },
    async wait(seconds) {
      ahead += seconds * 1000;
      await server.probe(`clock?ahead=${seconds * 1000}`);
    },
    /** An agent that has typed the code which `path` had sent to `to`, with the last `reply`. */
    async byCode(email, path = "/auth/login/email", { to = email, agent = server.agent(), ...params } = {}) {
      await agent.post(path, { email, ...params });
      const reply = await agent.post("/auth/login/code", { code: (await server.mailTo(to)).code });
      return Object.assign(agent, { email, reply, id: reply.json.account_id });
    },
  });
}

/** Enrols a phone, and gives the reply to its code. */
export async function addPhone(server, person, to) {
  await person.post("/auth/mfa", { action: "add", method: "sms", to });
  const reply = await person.post("/auth/mfa", { code: (await server.mailTo(to)).code });
  if (reply.status === 200) await person.post("/auth/login/continue");
  return reply;
}
