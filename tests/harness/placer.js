// Wraps the built Worker, from outside, to note what it asks of its namespaces, and to play the jurisdictions that local
// workerd lacks: as on Cloudflare, one name is another object in each.
const { default: worker, ...objects } = await import("../../dist/worker/index.js");

let asked = [];
/** The longest row of hops that has ended in the present request. */
let depth = 0;

const placed = (binding, namespace, jurisdiction) =>
  Object.create({
    jurisdiction: (name) => placed(binding, namespace, name),
    getByName: (name, options) => ({
      async fetch(url, init) {
        const call = init.headers?.["postern-secret"] ?? init.body;
        const hop = {
          binding,
          name,
          jurisdiction,
          hint: options?.locationHint,
          call: /\w+/.exec(call)[0],
          depth: depth + 1,
        };
        asked.push(hop);
        const reply = await namespace.getByName(jurisdiction ? `${jurisdiction} ${name}` : name).fetch(url, init);
        depth = Math.max(depth, hop.depth);
        return reply;
      },
    }),
  });

const wrapped = new WeakMap();

function wrap(env) {
  const entry = ([name, it]) => [name, name.endsWith("_OBJECTS") ? placed(name, it) : it];
  if (!wrapped.has(env)) wrapped.set(env, Object.fromEntries(Object.entries(env).map(entry)));
  return wrapped.get(env);
}

const withWrappedEnv = (Base) =>
  class extends Base {
    constructor(ctx, env) {
      super(ctx, wrap(env));
    }
  };

export const Pending = withWrappedEnv(objects.Pending);
export const Account = withWrappedEnv(objects.Account);
export const Directory = withWrappedEnv(objects.Directory);
export const Limits = withWrappedEnv(objects.Limits);
export const Keys = withWrappedEnv(objects.Keys);

export default {
  fetch(request, env) {
    depth = 0;
    if (!request.url.endsWith("/probe/asked")) return worker.fetch(request, wrap(env));
    const taken = asked;
    asked = [];
    return Response.json(taken);
  },
};
