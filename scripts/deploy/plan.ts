// What a deploy would upload, and under which name, as Wrangler itself works it out in a dry run.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Variables } from "../local/settings.ts";
import type { Arguments } from "./arguments.ts";
import type { Deployment } from "./checks.ts";
import { flag, type Wrangler } from "./wrangler.ts";

export interface Binding {
  name: string;
  type: string;
  text?: string;
  json?: unknown;
  store_id?: string;
  secret_name?: string;
}

export const isInStore = ({ type }: Binding): boolean => type === "secrets_store_secret";

export interface Plan extends Deployment {
  name: string;
  bindings: Binding[];
  /** Those of `--secrets-file`. */
  secrets: Record<string, string>;
  keepsSecrets: boolean;
}

function nameIn(log: string): string | undefined {
  const lines = existsSync(log) ? readFileSync(log, "utf8").trim().split("\n") : [];
  return lines.map((line) => JSON.parse(line)).find(({ type }) => type === "deploy")?.worker_name;
}

/** The file is the upload's multipart body, whose first line gives the boundary. */
async function metadataIn(upload: string): Promise<{ bindings?: Binding[]; keep_bindings?: string[] }> {
  const body = readFileSync(upload);
  const headers = { "content-type": `multipart/form-data; boundary=${body.subarray(2, body.indexOf("\r\n"))}` };
  return JSON.parse(String((await new Response(body, { headers }).formData()).get("metadata")));
}

export async function planOf(wrangler: Wrangler, given: Arguments, scratch: string): Promise<Plan> {
  const [log, upload] = [join(scratch, "plan.jsonl"), join(scratch, "upload")];
  const own = [...flag("name", given.name), ...flag("secrets-file", given.secretsFile), ...flag("outfile", upload)];
  const { status, stdout, stderr } = wrangler.ask(["deploy", ...given.rest, ...own, "--dry-run=true"], {
    WRANGLER_OUTPUT_FILE_PATH: log,
  });
  const name = status === 0 && nameIn(log);
  if (!name) throw new Error(`A dry run did not say which Worker this is.\n${stdout}${stderr}`);
  const { bindings = [], keep_bindings } = await metadataIn(upload);
  const valuesOf = (...types: string[]): Variables =>
    Object.fromEntries(bindings.filter((it) => types.includes(it.type)).map((it) => [it.name, it.text ?? it.json]));
  return {
    name,
    bindings,
    variables: valuesOf("plain_text", "json"),
    secrets: valuesOf("secret_text") as Record<string, string>,
    keepsSecrets: keep_bindings?.includes("secret_text") ?? false,
    hasEmailBinding: bindings.some((it) => it.type === "send_email" && it.name === "EMAIL"),
  };
}
