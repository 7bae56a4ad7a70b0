// The watched Worker, far from its objects: each hop takes 100 ms longer.
import watched, { withObjects } from "./watched.js";

export { Account, Directory, Keys, Limits, Pending } from "./watched.js";

const EACH_WAY = 50;

const late = (namespace) =>
  Object.create({
    getByName: (name) => ({
      async fetch(url, init) {
        await scheduler.wait(EACH_WAY);
        const reply = await namespace.getByName(name).fetch(url, init);
        await scheduler.wait(EACH_WAY);
        return reply;
      },
    }),
  });

let far;

export default {
  fetch(request, env) {
    far ??= withObjects(env, late);
    return watched.fetch(request, far);
  },
};
