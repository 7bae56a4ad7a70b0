// Wraps the built Worker from outside: its objects in subclasses, and its entry behind commands under /probe/.
import "./memory.js";

const { default: worker, ...objects } = await import("../../dist/worker/index.js");

/** Each object's class, as `extend` makes it. */
export const classesBy = (extend) =>
  Object.fromEntries(Object.entries(objects).map(([name, Base]) => [name, extend(Base)]));

/** An entry that gives a command to `answer`, and shows any other request to `before` on its way to the Worker. */
export const entryWith = (answer, before) => ({
  async fetch(request, env) {
    const { pathname, searchParams } = new URL(request.url);
    if (pathname.startsWith("/probe/"))
      return Response.json(await answer(pathname.slice(7), Object.fromEntries(searchParams), env));
    before(request);
    return worker.fetch(request, env);
  },
});
