// Both flows in a Hono app, here on Node.
import { serve } from "@hono/node-server";
import { getConnInfo } from "@hono/node-server/conninfo";
import { createAuthHandler, createMemoryPendingStore } from "@postern/auth/server";
import { Hono } from "hono";
import { clients, hooks, signUp } from "./app.js";

const port = Number(process.env.PORT ?? 3000);
const baseUrl = `http://localhost:${port}/auth`;
/** @type {WeakMap<Request, string | undefined>} Behind a proxy, read the header that it sets in place of this. */
const addresses = new WeakMap();
const auth = createAuthHandler({
  baseUrl,
  pendingStore: createMemoryPendingStore(),
  clients,
  ...hooks,
  clientAddress: (request) => addresses.get(request),
});

const app = new Hono();
app.all("/auth/*", (c) => {
  addresses.set(c.req.raw, getConnInfo(c).remote.address);
  return auth(c.req.raw);
});
app.all("/signup", (c) => signUp(c.req.raw));
serve({ fetch: app.fetch, port, hostname: "127.0.0.1" }, () => console.log(`Listening at ${baseUrl}`));
