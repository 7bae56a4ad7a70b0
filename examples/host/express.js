// Both flows in an Express app that parses bodies itself.
import {
  createDeviceFlowHandlers,
  createMemoryPendingStore,
  createPkceHandlers,
  toNodeHandler,
} from "@postern/auth/server";
import express from "express";
import { clients, hooks, metadata, signUp } from "./app.js";

const port = Number(process.env.PORT ?? 3000);
const options = {
  baseUrl: `http://localhost:${port}/auth`,
  pendingStore: createMemoryPendingStore(),
  clients,
  ...hooks,
};
const [device, pkce] = [createDeviceFlowHandlers(options), createPkceHandlers(options)];

const auth = express.Router();
auth.get("/.well-known/openid-configuration", (_, response) => response.json(metadata(options.baseUrl)));
auth.post("/device/authorize", toNodeHandler(device.authorize));
auth.get("/device", toNodeHandler(device.devicePage));
auth.post("/device/approve", toNodeHandler(device.approve));
auth.post("/device/deny", toNodeHandler(device.deny));
auth.get("/oauth/authorize", toNodeHandler(pkce.pkceAuthorize));
auth.post("/oauth/consent", toNodeHandler(pkce.pkceConsent));
auth.post("/oauth/token", toNodeHandler(device.token)); // It serves both flows.

const app = express().use(express.json(), express.urlencoded());
app.use("/auth", auth).all("/signup", toNodeHandler(signUp));
app.listen(port, "127.0.0.1", () => console.log(`Listening at ${options.baseUrl}`));
