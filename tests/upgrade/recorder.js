// Wraps a built Worker, from outside, and keeps each call to its objects with the reply. `record-calls.js` lays it out.
import * as objects from "./objects/index.js";
import worker from "./worker/index.js";

const calls = [];
let failing;
/** The clock stands still during a request, so that a call can be replayed at the very time at which it was answered. */
const realNow = Date.now;
let now = realNow();
Date.now = () => now;

const messageOf = (hop) => hop.headers.get("postern-secret") ?? hop.text();

const recorded = (name, Base) =>
  class extends Base {
    async fetch(request) {
      const call = await messageOf(request.clone());
      if (failing && call.startsWith(`{"${failing}"`)) throw new Error("The object is down.");
      const [at, response] = [now, await super.fetch(request)];
      // A listener's answer is its status: it is given a socket if there is something to wait for.
      const reply = request.headers.has("upgrade") ? `${response.status === 101}` : await messageOf(response.clone());
      const object = String(this.ctx.id).slice(0, 8);
      calls.push({ class: name, object, at, call: JSON.parse(call), reply: JSON.parse(reply) });
      return response;
    }
  };

export const Pending = recorded("Pending", objects.Pending);
export const Account = recorded("Account", objects.Account);
export const Directory = recorded("Directory", objects.Directory);
export const Limits = recorded("Limits", objects.Limits);
export const Keys = recorded("Keys", objects.Keys);

export default {
  fetch(request, env, ctx) {
    const { pathname, searchParams } = new URL(request.url);
    now = realNow();
    if (!pathname.startsWith("/probe/")) return worker.fetch(request, env, ctx);
    failing = searchParams.get("fail");
    return Response.json(pathname === "/probe/calls" ? calls : null);
  },
};
