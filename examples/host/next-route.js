// Both flows in one Next.js route file: app/auth/[...path]/route.js. With more than one instance, use the SQL store.
import { createDeviceFlowHandlers, createMemoryPendingStore, createPkceHandlers } from "@postern/auth/server";
import { clients, hooks, metadata } from "./app.js";

const baseUrl = `${process.env.APP_URL ?? "http://localhost:3000"}/auth`;
// On your own machine no platform names the caller, and every device would look far.
const ownAddress = new URL(baseUrl).hostname === "localhost" ? "127.0.0.1" : null;

const options = {
  baseUrl,
  pendingStore: createMemoryPendingStore(),
  clients,
  ...hooks,
  /** @type {(request: Request) => string | null} Only if your platform sets this header and drops the caller's. */
  clientAddress: (request) => request.headers.get("x-real-ip") ?? ownAddress,
};
const [device, pkce] = [createDeviceFlowHandlers(options), createPkceHandlers(options)];

const routes = new Map([
  [".well-known/openid-configuration", async () => Response.json(metadata(baseUrl))],
  ["device/authorize", device.authorize],
  ["device", device.devicePage],
  ["device/approve", device.approve],
  ["device/deny", device.deny],
  ["oauth/authorize", pkce.pkceAuthorize],
  ["oauth/consent", pkce.pkceConsent],
  ["oauth/token", device.token],
]);

/** @type {(request: Request, context: { params: Promise<{ path: string[] }> }) => Promise<Response>} */
async function handle(request, { params }) {
  return routes.get((await params).path.join("/"))?.(request) ?? new Response(null, { status: 404 });
}

export { handle as GET, handle as POST, handle as OPTIONS };
