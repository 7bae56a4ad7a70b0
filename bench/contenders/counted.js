// The watched Worker, with one more route: the most hops that one request has made since it was last asked.
import watched, { withObjects } from "./watched.js";

export { Account, Directory, Keys, Limits, Pending } from "./watched.js";

let [hops, most] = [0, 0];
let counting;

const counted = (namespace) =>
  Object.create({
    getByName(name) {
      most = Math.max(most, ++hops);
      return namespace.getByName(name);
    },
  });

export default {
  fetch(request, env) {
    if (request.url.endsWith("/hops")) {
      const reply = Response.json(most);
      most = 0;
      return reply;
    }
    // Requests come one at a time. What one does after its reply may count towards the next.
    hops = 0;
    counting ??= withObjects(env, counted);
    return watched.fetch(request, counting);
  },
};
