// A server with an admin, a client for the admin's terminal, and one that acts for itself.
import { join } from "node:path";
import { UNHURRIED } from "../harness/accounts.js";
import { folder, launch, root } from "../harness/scratch.js";
import { SETTINGS, startServer } from "../harness/server.js";
import { ADMIN, DEPLOYMENT, provider } from "../upgrade/deployment.js";

export { ADMIN };
export const SCOPE = "postern:admin";
export const ROBOT = { client_id: "robot", client_secret: "the secret of a nightly job" };

export const OPERATED = {
  ...SETTINGS,
  ...DEPLOYMENT,
  ...UNHURRIED,
  CLIENTS: [
    ...DEPLOYMENT.CLIENTS,
    { id: "ops", scopes: ["profile", "pair", "account", SCOPE], redirect_uris: ["http://127.0.0.1/callback"] },
    { id: "robot", scopes: ["read", SCOPE], secret_var: "ROBOT_SECRET" },
  ],
  ROBOT_SECRET: ROBOT.client_secret,
  ROOT_SECRET: "the root secret that two deployments share",
};

/** Calls the admin API in JSON, with an agent's cookies or with a token. */
export function caller(agent, token) {
  const call = (method, route, body, headers) =>
    agent.send(method, `/admin${route}`, body && JSON.stringify(body), {
      ...(body && { "content-type": "application/json" }),
      ...(token && { authorization: `Bearer ${token}`, origin: "" }),
      ...headers,
    });
  /** Every item of a list, and how many pages it took. */
  call.all = async (name, query = {}) => {
    const items = Object.assign([], { pages: 0 });
    for (let cursor = ""; cursor !== undefined; items.pages += 1) {
      const { json, text } = await call("GET", `/${name}?${new URLSearchParams({ ...query, cursor })}`);
      if (!json[name]) throw new Error(text);
      items.push(...json[name]);
      cursor = json.next_cursor;
    }
    return Object.defineProperty(items, "pages", { enumerable: false });
  };
  return call;
}

export const ownToken = (agent, client, scope) =>
  agent.post("/oauth/token", { grant_type: "client_credentials", scope, ...client });

export async function asRobot(server) {
  const { access_token } = (await ownToken(server.agent(), ROBOT, SCOPE)).json;
  return Object.assign(caller(server.agent(), access_token), { token: access_token });
}

export async function startOperated(settings = {}, options = {}) {
  const server = await startServer({ ...OPERATED, ...settings }, { outside: provider, ...options });
  const admin = await server.person(ADMIN);
  return { server, admin, api: caller(admin), wait: (seconds) => server.probe(`clock?ahead=${seconds * 1000}`) };
}

const NODE_20 = join(root, "tests/node_modules/node20/bin/node");

/** The `postern` command, with a home of its own. */
export function terminal(env = {}) {
  const XDG_CONFIG_HOME = folder();
  return (...args) => launch(NODE_20, ["dist/cli/main.js", ...args], { env: { XDG_CONFIG_HOME, ...env } });
}

/** `postern admin`, signed in as `admin`, who is on loopback as the terminal is. */
export async function signedInTerminal(admin) {
  const postern = terminal();
  const login = postern("login", "--issuer", admin.issuer, "--client-id", "ops", "--scope", SCOPE, "--device");
  const [user_code] = await login.prints(/[A-Z]{4}-[A-Z]{4}/);
  await admin.post("/device/approve", { user_code }, { "cf-connecting-ip": "" });
  const { status, stderr } = await login.ended;
  if (status !== 0) throw new Error(stderr);
  return Object.assign((...args) => postern("admin", ...args).ended, { postern });
}
