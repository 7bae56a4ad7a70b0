// Both flows in one Next.js route file: app/auth/[...path]/route.js. With more than one instance, use the SQL store.
import { createAuthHandler, createMemoryPendingStore } from "@postern/auth/server";
import { clients, hooks } from "./app.js";

const baseUrl = `${process.env.APP_URL ?? "http://localhost:3000"}/auth`;
// On your own machine no platform names the caller, and every device would look far.
const ownAddress = new URL(baseUrl).hostname === "localhost" ? "127.0.0.1" : null;

const auth = createAuthHandler({
  baseUrl,
  pendingStore: createMemoryPendingStore(),
  clients,
  ...hooks,
  // Only if your platform sets this header and drops the caller's.
  clientAddress: (request) => request.headers.get("x-real-ip") ?? ownAddress,
});

export { auth as GET, auth as POST, auth as OPTIONS };
