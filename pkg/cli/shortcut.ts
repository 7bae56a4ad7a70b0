// `postern token` in the plainest case, without the Rust client, which takes as long to start as Node does.
//
// Scripts run that command for every request. This decides nothing of its own: at the least doubt it does nothing, and
// the command runs as any other. `tests/commands/shortcut.test.js` holds its answers to the client's.
import { join } from "node:path";
import { configHome } from "../client/stores/config-home.ts";
import { folderOf, PLAIN_FILE, pathInProfile, SEALED_FILE, SETTINGS_FILE } from "../client/stores/names.ts";
import type { AuthRecord } from "../client/stores/store.ts";

/** An import of it would load its streams and promises too. Before Node 20.16 there is no shortcut. */
const fs = process.getBuiltinModule?.("node:fs");

const FLAGS = ["--profile", "--host", "--issuer", "--client-id"];
/** More than the client ever asks a token to have left, in seconds. */
const MARGIN = 62;

function isPlainlyGood(record: AuthRecord, issuer: string | undefined, clientId: string | undefined): boolean {
  const { version, endpoint, client_id, issued_at = 0, resource = "", token } = record;
  const [now, url] = [Date.now() / 1000, new URL(endpoint)];
  const end = token.expires_at ?? (token.expires_in === undefined ? Number.POSITIVE_INFINITY : 0);
  return (
    version === 1 &&
    [record.learnt, record.dpop_x, record.grant_type].every((field) => field === undefined) &&
    /^(https:\/\/[\w.-]+|http:\/\/(localhost|127\.0\.0\.1))(:\d+)?[\w./~-]*$/.test(endpoint) &&
    [endpoint, `${endpoint}/`].includes(url.href) &&
    (issuer || endpoint) === endpoint &&
    (clientId || client_id) === client_id &&
    [client_id, token.access_token].every((text) => typeof text === "string" && /^[!-~]+$/.test(text)) &&
    typeof resource === "string" &&
    [issued_at, end].every((time) => typeof time === "number") &&
    issued_at <= now &&
    // A greater one is in milliseconds.
    (end < 1e11 || end === Number.POSITIVE_INFINITY) &&
    end > now + MARGIN
  );
}

function storedToken(args: string[]): string | undefined {
  const { POSTERN_TOKEN, POSTERN_PROFILE, POSTERN_ISSUER, POSTERN_CLIENT_ID } = process.env;
  const flags = new Map(args.flatMap((name, n) => (n % 2 === 0 ? [[name, args[n + 1] ?? ""] as const] : [])));
  if (POSTERN_TOKEN || [...flags].some(([name, value]) => !FLAGS.includes(name) || !/^\w\S*$/.test(value)))
    return undefined;

  const folder = join(configHome(), folderOf(flags.get("--host") ?? "postern"));
  const has = (name: string): boolean => fs.existsSync(join(folder, name));
  const read = (name: string): string =>
    new TextDecoder("utf-8", { fatal: true }).decode(fs.readFileSync(join(folder, name)));
  const settings = has(SETTINGS_FILE) ? read(SETTINGS_FILE) : '{ "version": 1 }';
  const { version, current, profiles } = JSON.parse(settings);
  const profile = (flags.get("--profile") ?? (POSTERN_PROFILE?.trim() || current || "default")).toLowerCase();
  const hasChoices = Object.keys(profiles?.[profile] ?? {}).some((choice) => choice !== "gitHosts");
  if (version !== 1 || hasChoices || has(pathInProfile(profile, SEALED_FILE))) return undefined;

  const record: AuthRecord = JSON.parse(read(pathInProfile(profile, PLAIN_FILE)));
  const [issuer, clientId] = [flags.get("--issuer") ?? POSTERN_ISSUER, flags.get("--client-id") ?? POSTERN_CLIENT_ID];
  return isPlainlyGood(record, issuer, clientId) ? record.token.access_token : undefined;
}

/** False if it printed nothing. */
export function printStoredToken([command, ...args]: string[]): boolean {
  try {
    const token = command === "token" && fs ? storedToken(args) : undefined;
    if (token === undefined) return false;
    // `process.stdout` is slow to set up, so it gets only what a full pipe did not take.
    const rest = `${token}\n`.slice(fs.writeSync(1, `${token}\n`));
    if (rest) process.stdout.write(rest);
    return true;
  } catch {
    return false;
  }
}
