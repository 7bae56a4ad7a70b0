// Wraps the built Worker, from outside, to move its clock, to make the runtime fail under it, and to watch its hops.
import { seen } from "./memory.js";
import { classesBy, entryWith } from "./wrapping.js";

const realNow = Date.now;
let ahead = 0;
let hops = [];
/** Where the next failure strikes ("worker", "object" or "alarm"), and whether as a "panic" or a "trap". */
let next = {};

Date.now = () => realNow() + ahead;

/** Thrown from inside a call that the WASM made, it unwinds the WASM's stack just as a trap does. */
function trap() {
  throw new WebAssembly.RuntimeError("unreachable");
}

function strikes(place) {
  const how = next.place === place ? next.how : undefined;
  if (how) next = {};
  return how;
}

/** Has the next call of `owner[name]`, which the WASM will make, go to `instead`. */
function once(owner, name, instead) {
  const real = owner[name];
  owner[name] = () => {
    owner[name] = real;
    return instead();
  };
}

/** The `worker` crate unwraps a request's `cf` and a new object's `storage`, so their failing is a real panic. */
function spoil(how, owner, name) {
  const get = () => {
    delete owner[name];
    if (real) Object.defineProperty(owner, name, real);
    throw new Error("The runtime failed.");
  };
  const real = owner && Object.getOwnPropertyDescriptor(owner, name);
  if (how === "panic") Object.defineProperty(owner, name, { get, configurable: true });
  if (how === "trap") once(Date, "now", trap);
}

const meddled = (Base) =>
  class extends Base {
    async fetch(request) {
      const [header, upgrade] = ["postern-secret", "upgrade"].map((name) => request.headers.get(name));
      const sent = { method: request.method, header, upgrade, body: await request.clone().text() };
      spoil(strikes("object"), this.ctx, "storage");
      const reply = await super.fetch(request);
      const body = reply.webSocket ? "" : await reply.clone().text();
      hops.push({ sent, reply: { status: reply.status, header: reply.headers.get("postern-secret"), body } });
      return reply;
    }

    ring() {
      spoil(strikes("alarm"));
      return this.alarm().then(() => "done", String);
    }
  };

export const { Pending, Account, Directory, Limits, Keys } = classesBy(meddled);

async function answer(command, query, env) {
  const shard = env.PENDING_OBJECTS.getByName("0");
  if (command === "clock") ahead += Number(query.ahead);
  if (command === "fail") next = query;
  if (command === "instances") return seen.instances;
  if (command === "ring") return shard.ring();
  if (command === "send") await shard.fetch("http://object/", JSON.parse(query.init));
  const taken = hops;
  hops = [];
  return taken;
}

export default entryWith(answer, (request) => spoil(strikes("worker"), request, "cf"));
