// Runs the Worker with the bindings that it will have and asks it what is wrong, and lists what is still to be set.
import { join } from "node:path";
import type { V4WorkerOptions } from "miniflare";
import type { Unstable_Config } from "wrangler";
import { isLoopback, parsed, type Variables } from "../local/settings.ts";
import { modulesOf, problemOf, startWorkerd } from "../local/workerd.ts";
import { packageRoot } from "../package.ts";
import type { Tools } from "../tools.ts";
import { type Binding, contentOf, isInStore, isVariable } from "./plan.ts";

const STAND_IN = "0".repeat(44);
/** For a `MAIL` that is kept as a secret, as a way to send mail needs a sender. */
const MAIL_STAND_IN = { from: "sign-in@example.com" };
const OWN_SECRETS = ["ROOT_SECRET", "ROOT_SECRET_PREVIOUS", "HOST_SECRET", "MAIL_API_KEY"];

const isObjects = ({ type }: Binding): boolean => type === "durable_object_namespace";
const isSecret = (binding: Binding): boolean => binding.type === "secret_text" || isInStore(binding);

/** With tables read from their JSON text. */
const settingsOf = (bindings: Binding[]): Variables =>
  Object.fromEntries(bindings.filter(isVariable).map((it) => [it.name, parsed(contentOf(it))]));

/** The names that `secret_var` keys give, wherever they are. */
function namedSecrets(value: unknown): string[] {
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) =>
    key === "secret_var" ? [String(inner).trim()] : namedSecrets(inner),
  );
}

const neededSecrets = (settings: Variables): string[] => [
  ...new Set([...namedSecrets(settings), ...(settings.HOST ? ["HOST_SECRET"] : [])]),
];

export function issuerOf(bindings: Binding[]): URL {
  const text = String(settingsOf(bindings).ISSUER).trim();
  if (/^https:/i.test(text) && URL.canParse(text) && !isLoopback(text)) return new URL(text);
  throw new Error('ISSUER: set it in wrangler.toml to the public URL, such as "https://auth.example.com".');
}

/** What the Worker cannot see until a request reaches an object. */
export function checkObjects(tools: Tools, config: Unstable_Config, bindings: Binding[]): void {
  const own = bindings.filter((it) => isObjects(it) && it.name.endsWith("_OBJECTS") && !it.script_name);
  const { durableObjects = {} } = tools.wrangler.unstable_getMiniflareWorkerOptions(config).workerOptions;
  const declared = durableObjects as Record<string, { useSQLite?: boolean } | undefined>;
  for (const { name, class_name } of own) {
    const rightful = own.find((it) => it.name === `${class_name?.toUpperCase()}_OBJECTS`);
    if (rightful && rightful.name !== name) {
      throw new Error(
        `${name}: its class_name is "${class_name}", which belongs to ${rightful.name}. Give it its own.`,
      );
    }
    if (declared[name]?.useSQLite === false) {
      throw new Error(`${name}: the class ${class_name} needs SQLite. List it in new_sqlite_classes, not new_classes.`);
    }
  }
}

/**
 * Secrets that cannot be read have stand-ins, and so have those that `stillToSet` names. The Worker asks its other
 * bindings nothing until somebody signs in, so they only have to be there.
 */
export async function checkSettings(tools: Tools, bindings: Binding[]): Promise<void> {
  const needed = ["ROOT_SECRET", ...neededSecrets(settingsOf(bindings))];
  const secrets = bindings.filter((it) => isSecret(it) && [...OWN_SECRETS, ...needed].includes(it.name));
  const known = bindings.filter((it) => (isVariable(it) || isSecret(it)) && contentOf(it) !== undefined);
  const values = Object.fromEntries([
    ...[...needed, ...secrets.map(({ name }) => name)].map((name) => [name, STAND_IN]),
    ...(bindings.some((it) => isSecret(it) && it.name === "MAIL") ? [["MAIL", MAIL_STAND_IN]] : []),
    ...known.map((it) => [it.name, contentOf(it)]),
  ]);
  const absent = (): InstanceType<Tools["miniflare"]["Response"]> =>
    new tools.miniflare.Response(null, { status: 503 });
  const others = bindings.filter((it) => !isSecret(it) && !(it.name in values));
  const worker: V4WorkerOptions = {
    ...modulesOf(join(packageRoot, "dist/worker/index.js")),
    compatibilityDate: "2026-12-01",
    bindings: values,
    serviceBindings: Object.fromEntries(others.map(({ name }) => [name, absent])),
    outboundService: absent,
  };
  const miniflare = await startWorkerd(tools, { port: 0, handleStructuredLogs() {}, workers: [worker] });
  const problem = await problemOf(miniflare).finally(() => miniflare.dispose());
  if (problem) throw new Error(problem.replace("This server is not set up correctly. ", ""));
}

/** What may be set after a deploy, and without which people cannot sign in. `choice` leads Wrangler to this Worker. */
export function stillToSet(bindings: Binding[], choice: string[]): string[] {
  const settings = settingsOf(bindings);
  const has = (wanted: string): boolean => bindings.some(({ name }) => name === wanted);
  const put = (name: string): string => ["npx wrangler secret put", name, ...choice].join(" ");
  const missing = neededSecrets(settings)
    .filter((name) => !has(name))
    .map(put);
  const listed = (settings.HOST as { hooks?: unknown } | undefined)?.hooks;
  const hasHook = (name: string): boolean => String(listed).toLowerCase().includes(name.toLowerCase());
  if (hasHook("resolveUserSession")) return missing;
  const { allow = [], admins = [] } = (settings.SIGN_IN ?? {}) as { allow?: string[]; admins?: string[] };
  const isUnreadable = has("SIGN_IN") && !settings.SIGN_IN;
  if (allow.length + admins.length === 0 && !isUnreadable)
    missing.push("SIGN_IN.allow: nobody may open an account yet");
  if (!has("EMAIL") && !has("MAIL_API_KEY") && !hasHook("deliver")) {
    missing.push(`Mail: MAIL.from, with \`${put("MAIL_API_KEY")}\` or a send_email binding named EMAIL`);
  }
  return missing;
}
