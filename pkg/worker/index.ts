// `@postern/auth/worker`: the Rust Worker (worker/src) and its Durable Object classes, as workerd calls them.
import { serve } from "../../build/worker/core.js";
import { unavailable } from "../ports/unavailable.ts";
import { logFailure, run } from "./instance.ts";

export { Account, Directory, Keys, Limits, Pending } from "./objects.ts";

const worker: { fetch(request: Request, env: object): Promise<Response> } = {
  async fetch(request, env) {
    try {
      return await run(() => serve(request, env));
    } catch (error) {
      logFailure(error);
      const { body, ...init } = unavailable();
      return new Response(body, init);
    }
  },
};

export default worker;
