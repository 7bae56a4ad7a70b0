// A home folder with the command in it, on Node 20.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { scripted, TOKEN } from "../harness/provider.js";
import { folder, launch, root } from "../harness/scratch.js";

export const NODE_20 = join(root, "tests/node_modules/node20/bin/node");
export const POSTERN = join(root, "dist/cli/main.js");
export const CODE = /[A-Z]{4}-[A-Z]{4}/;
export const now = () => Math.floor(Date.now() / 1000);

const UNSET = ["HTTPS_PROXY", "https_proxy", "NO_PROXY", "no_proxy", "NODE_EXTRA_CA_CERTS"]
  .concat("ACTIONS_ID_TOKEN_REQUEST_URL", "ACTIONS_ID_TOKEN_REQUEST_TOKEN")
  .map((name) => [name, undefined]);

export function home({ script = POSTERN, name = "postern", config = folder(), env: given } = {}) {
  // No test reaches the key chain of whoever runs it.
  const noBus = `unix:path=${config}/no-bus`;
  const env = { ...Object.fromEntries(UNSET), XDG_CONFIG_HOME: config, DBUS_SESSION_BUS_ADDRESS: noBus, ...given };
  const pathOf = (profile) => join(config, name, profile ? `auth-profiles/${profile}` : "", "auth.json");
  const start = (...args) => launch(NODE_20, [script, ...args], { env });
  const run = (...args) => start(...args).ended;
  return {
    ...{ env, start, run, pathOf, folder: join(config, name) },
    json: async (...args) => JSON.parse((await run(...args, "--json")).stdout),
    with: (more) => home({ script, name, config, env: { ...given, ...more } }),
    inTerminal: (...args) =>
      launch("script", ["-qec", [NODE_20, script, ...args].join(" "), "/dev/null"], { env: { ...env, TERM: "xterm" } }),
    read: (profile) => JSON.parse(readFileSync(pathOf(profile), "utf8")),
    write(record, profile) {
      mkdirSync(dirname(pathOf(profile)), { recursive: true });
      writeFileSync(pathOf(profile), typeof record === "string" ? record : JSON.stringify(record, null, 2));
    },
  };
}

/** Somebody's program, in a project that has the package and the tests' libraries. */
export function program(source, extension = "mjs") {
  const project = folder();
  mkdirSync(join(project, "node_modules/@postern"), { recursive: true });
  symlinkSync(root, join(project, "node_modules/@postern/auth"));
  for (const name of ["commander", "yargs"])
    symlinkSync(join(root, "tests/node_modules", name), join(project, "node_modules", name));
  writeFileSync(join(project, `acme.${extension}`), source);
  return join(project, `acme.${extension}`);
}

export const acme = (options) =>
  program(`import { createAuthCommands } from "@postern/auth/cli";
    process.exitCode = await createAuthCommands(${JSON.stringify({ name: "acme", ...options })}).run(process.argv.slice(2));`);

/** A scripted server with metadata, which approves at once. */
export const issuer = (script) =>
  scripted({
    "/.well-known/oauth-authorization-server": (_, own) => ({
      body: {
        issuer: own,
        device_authorization_endpoint: `${own}/device`,
        token_endpoint: `${own}/token`,
        revocation_endpoint: `${own}/revoke`,
        registration_endpoint: `${own}/register`,
      },
    }),
    "/device": (_, own) => ({
      body: { device_code: "dc-secret", user_code: "BCDF-GHJK", verification_uri: own, max_wait: 1 },
    }),
    "/token": { body: { ...TOKEN, refresh_token: "rt-1" } },
    "/revoke": {},
    ...script,
  });

export const recordAt = (endpoint, token, fields) => ({
  ...{ version: 1, endpoint, client_id: "cli", issued_at: now() - 3600, ...fields },
  token: { access_token: "at-0", token_type: "Bearer", expires_at: now() + 600, refresh_token: "rt-0", ...token },
});

export const jwt = (claims) =>
  ["{}", JSON.stringify(claims), "x"].map((it) => Buffer.from(it).toString("base64url")).join(".");
