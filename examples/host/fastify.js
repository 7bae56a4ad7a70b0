// Both flows in a Fastify app, with the code page at a path of its own.
import {
  createDeviceFlowHandlers,
  createMemoryPendingStore,
  createPkceHandlers,
  toNodeHandler,
} from "@postern/auth/server";
import fastify from "fastify";
import { clients, hooks, metadata, signUp } from "./app.js";

const port = Number(process.env.PORT ?? 3000);
const options = {
  baseUrl: `http://localhost:${port}/auth`,
  paths: { devicePage: "/activate" },
  pendingStore: createMemoryPendingStore(),
  clients,
  ...hooks,
};
const [device, pkce] = [createDeviceFlowHandlers(options), createPkceHandlers(options)];

const app = fastify();
// Fastify refuses a form unless something parses it. @fastify/formbody will do too.
app.addContentTypeParser("application/x-www-form-urlencoded", { parseAs: "string" }, (_, body, done) =>
  done(null, body),
);
app.get("/auth/.well-known/openid-configuration", () => metadata(options.baseUrl));
app.post("/auth/device/authorize", toNodeHandler(device.authorize));
app.get("/activate", toNodeHandler(device.devicePage));
app.post("/auth/device/approve", toNodeHandler(device.approve));
app.post("/auth/device/deny", toNodeHandler(device.deny));
app.get("/auth/oauth/authorize", toNodeHandler(pkce.pkceAuthorize));
app.post("/auth/oauth/consent", toNodeHandler(pkce.pkceConsent));
app.post("/auth/oauth/token", toNodeHandler(device.token));
app.all("/signup", toNodeHandler(signUp));

await app.listen({ port, host: "127.0.0.1" });
console.log(`Listening at ${options.baseUrl}`);
