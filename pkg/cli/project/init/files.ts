// The files of a new project. The entry and the objects are those of examples/worker.
import { routeFor } from "../deploy/routes.ts";
import { NAME, readOwn, toolVersions } from "../package.ts";
import { type Answers, slugOf } from "./answers.ts";

/** JSON's strings are TOML's too. */
const text = (value: string): string => JSON.stringify(value);

function workerNameOf({ name, issuer }: Answers): string {
  const [, own] = /^https:\/\/([^.]+)\.[^.]+\.workers\.dev(\/|$)/.exec(issuer) ?? [];
  return own ?? `${slugOf(name).replace(/-auth$/, "")}-auth`;
}

function routeOf(issuer: string): string {
  if (!issuer)
    return `# Before you deploy, say where it is served:\n# ${routeFor(new URL("https://auth.example.com"))}`;
  return new URL(issuer).hostname.endsWith(".workers.dev") ? "workers_dev = true" : routeFor(new URL(issuer));
}

function wranglerToml(answers: Answers): string {
  const { name, issuer, admin } = answers;
  const example = readOwn("examples/worker/wrangler.toml").replaceAll("\r", "");
  return `name = ${text(workerNameOf(answers))}
main = "index.js"
${example.match(/^compatibility_.*/gm)?.join("\n")}

${routeOf(issuer)}

# node_modules/${NAME}/docs/settings.md describes each setting.
[vars]
# The public URL. "npm run dev" puts localhost in its place.
ISSUER = ${text(issuer || "http://localhost:8787")}
# With "confirm", a device that is approved from another network must be given six digits too.
DEVICE = { far_approval = "confirm" }
CLIENTS = [
  { id = ${text(answers["client-id"])}, name = ${text(`${name} CLI`)}, scopes = ["profile"], redirect_uris = ["http://127.0.0.1/callback"], far_approval = "confirm" },
]
SCOPES = { profile = "See your name and email address" }
# Who may open an account: "a@example.com", "@example.com" or "*". Locally, anybody may.
SIGN_IN = { allow = [], admins = [${admin && text(admin)}] }
BRAND = { service_name = ${text(name)} }
# MAIL = { from = "sign-in@example.com" }

${example.slice(example.indexOf("[durable_objects]"))}`;
}

function packageJson(answers: Answers, spec: string): string {
  const manifest = {
    name: workerNameOf(answers),
    private: true,
    type: "module",
    scripts: { dev: "postern dev", deploy: "postern deploy" },
    dependencies: { [NAME]: spec },
    devDependencies: toolVersions(),
    // Each puts its program for this platform in place.
    allowScripts: { esbuild: true, node: true, workerd: true },
  };
  return `${JSON.stringify(manifest, null, 2)}\n`;
}

const DEV_VARS = `# Copy this to .dev.vars, which Git ignores. "npm run dev" reads it, and a deploy does not.

# A confidential client's secret, under the name that its secret_var gives in wrangler.toml:
# API_SECRET=

# With this and MAIL.from, mail is really sent, and not printed:
# MAIL_API_KEY=

# "npm run dev" makes its own. Only "npx wrangler dev" needs this, of 32 random characters or more:
# ROOT_SECRET=
`;

const readme = (answers: Answers): string => `# ${workerNameOf(answers)}

A Postern sign-in server. Its settings are in \`wrangler.toml\`, and its manual is in
\`node_modules/${NAME}/docs\`.

\`\`\`sh
npm install   # after a checkout. It brings Wrangler, and the Node that Wrangler needs
npm run dev   # serves http://localhost:8787, and prints each mail
\`\`\`

In another terminal, in this folder:

\`\`\`sh
npx --no-install postern login --issuer http://localhost:8787 --client-id ${answers["client-id"]}
npx --no-install postern token
\`\`\`

Restart the server after you change a setting. Local secrets go in \`.dev.vars\`: see \`.dev.vars.example\`.

## Deploying

1. In \`wrangler.toml\`, set \`ISSUER\`, \`routes\`, \`SIGN_IN\` and \`MAIL.from\`.
2. Run \`npx wrangler login\`, then \`npm run deploy\`. It lists what is still to be set, such as the mail service's key.
3. Keep a copy of the \`ROOT_SECRET\` that the first deploy saves.
4. Run \`npx --no-install postern doctor ${answers.issuer || "https://auth.example.com"}\`.
`;

export function filesOf(answers: Answers, spec: string): Record<string, string> {
  return {
    "package.json": packageJson(answers, spec),
    "wrangler.toml": wranglerToml(answers),
    "index.js": readOwn("examples/worker/index.js"),
    ".dev.vars.example": DEV_VARS,
    ".gitignore": "node_modules/\n.postern/\n.wrangler/\n.dev.vars*\n!.dev.vars.example\n.env*\n",
    "README.md": readme(answers),
  };
}
