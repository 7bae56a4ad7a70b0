// The built Worker, and a person who is signed in to it.
import { Agent } from "../../tests/harness/agent.js";
import { onWorkerd } from "./workerd.js";

/** The limits are the defaults. Only the pace of polls is not, which costs the same at any interval. */
export const SETTINGS = {
  CLIENTS: [{ id: "cli", scopes: ["profile"], redirect_uris: ["http://127.0.0.1/callback"] }],
  LIFETIMES: { poll_interval: 1 },
};

/** For a measure of something else, in which one address starts every sign-in. */
export const UNLIMITED = { device_starts_per_minute: 0, browser_starts_per_minute: 0 };

/** @type {(settings?: object | ((origin: string) => object), options?: { checkout?: string, spares?: number, wrappers?: object }) => Promise<import("./index.js").Running>} */
export function postern(settings, { wrappers = {}, ...options } = {}) {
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
  return onWorkerd(modules, Object.fromEntries(classes), variables, options);
}

/** @type {(origin: string) => Promise<string>} The code in the last mail that the watched Worker has sent. */
export const lastCode = async (origin) => (await (await fetch(`${origin}/mail`)).json()).code;

/** @type {(issuer: string, email: string, codeFor?: (email: string) => unknown) => Promise<Agent>} */
export async function signedIn(issuer, email, codeFor = () => lastCode(issuer)) {
  const person = new Agent(issuer);
  await person.post("/auth/login/email", { email });
  const { status, text } = await person.post("/auth/login/code", { code: await codeFor(email) });
  if (status !== 200) throw new Error(`Could not sign in: ${text}`);
  return person;
}
