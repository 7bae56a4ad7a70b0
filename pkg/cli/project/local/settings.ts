// The settings of a local server: wrangler.toml's, then a file's, with an issuer and a root secret to suit.
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { decodeText, NotText } from "../../../client/stores/encoding.ts";

export type Variables = Record<string, unknown>;

/** A table or a list may be JSON text, as the dashboard and .dev.vars keep it. */
export function parsed(value: unknown): unknown {
  try {
    return typeof value === "string" && /^\s*[[{]/.test(value) ? JSON.parse(value.trim()) : value;
  } catch {
    return value;
  }
}

export const isLoopback = (url: string): boolean =>
  URL.canParse(url) && /^(localhost|127(\.\d+){3}|\[::1\])$/.test(new URL(url).hostname);

export function readConfig(path: string): Variables {
  if (!existsSync(path)) throw new Error(`--config: there is no file ${path}.`);
  let config: unknown;
  try {
    config = JSON.parse(decodeText(readFileSync(path)).trim());
  } catch (error) {
    if (error instanceof NotText)
      throw new Error(`--config: ${path} cannot be read: ${error.message}. Save it as UTF-8.`);
    // The parser's own message may quote a secret.
    const place = /line \d+ column \d+/.exec((error as Error).message)?.[0];
    throw new Error(`--config: ${path} is not valid JSON${place ? ` (${place})` : ""}.`);
  }
  if (typeof config === "object" && config !== null && !Array.isArray(config)) return config as Variables;
  throw new Error(`--config: ${path} must hold a JSON object, such as { "BRAND": { "service_name": "Acme" } }.`);
}

/** Made once, so that sign-ins outlive a restart. */
export function rootSecret(data: string): string {
  const path = join(data, "root-secret");
  mkdirSync(data, { recursive: true, mode: 0o700 });
  if (!existsSync(path)) writeFileSync(path, randomBytes(32).toString("base64url"), { mode: 0o600 });
  return readFileSync(path, "utf8");
}
