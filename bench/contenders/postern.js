// The built Worker, and a person who is signed in to it.
import { Agent } from "../../tests/harness/agent.js";
import { onWorkerd } from "./workerd.js";

/** The others have no limit on starts, so by default neither has this. */
export const SETTINGS = {
  CLIENTS: [{ id: "cli", scopes: ["profile"], redirect_uris: ["http://127.0.0.1/callback"] }],
  LIFETIMES: { poll_interval: 1 },
  LIMITS: { device_starts_per_minute: 0, browser_starts_per_minute: 0 },
};

/** @type {(settings?: object | ((origin: string) => object), checkout?: string, wrappers?: object) => Promise<import("./index.js").Running>} */
export function postern(settings, checkout, wrappers = {}) {
  const modules = {
    ...wrappers,
    "bench/contenders/watched.js": "esModule",
    "tests/harness/memory.js": "esModule",
    "dist/worker/index.js": "esModule",
    "dist/worker/core_bg.wasm": "wasm",
  };
  const classes = ["Pending", "Account", "Directory", "Limits", "Keys"].map((name) => [
    `${name.toUpperCase()}_OBJECTS`,
    name,
  ]);
  const ROOT_SECRET = crypto.randomUUID();
  const variables = (ISSUER) => ({
    ISSUER,
    ROOT_SECRET,
    ...SETTINGS,
    ...(typeof settings === "function" ? settings(ISSUER) : settings),
  });
  return onWorkerd(modules, Object.fromEntries(classes), variables, checkout);
}

/** @type {(issuer: string, email: string, codeFor: (email: string) => unknown) => Promise<Agent>} */
export async function signedIn(issuer, email, codeFor) {
  const person = new Agent(issuer);
  await person.post("/auth/login/email", { email });
  const { status, text } = await person.post("/auth/login/code", { code: await codeFor(email) });
  if (status !== 200) throw new Error(`Could not sign in: ${text}`);
  return person;
}
