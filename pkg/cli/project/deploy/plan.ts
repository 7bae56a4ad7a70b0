// What a deploy would upload, and under which name, as Wrangler itself works it out in a dry run.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { complaintOf, flag, type Wrangler } from "../wrangler.ts";
import type { Arguments } from "./arguments.ts";

export interface Binding {
  name: string;
  type: string;
  text?: string;
  json?: unknown;
  store_id?: string;
  secret_name?: string;
  class_name?: string;
  script_name?: string;
}

export const isInStore = ({ type }: Binding): boolean => type === "secrets_store_secret";
export const isVariable = ({ type }: Binding): boolean => type === "plain_text" || type === "json";
export const contentOf = ({ text, json }: Binding): unknown => text ?? json;

export interface Plan {
  name: string;
  bindings: Binding[];
  /** Those of `--secrets-file`. */
  secrets: Record<string, string>;
  /** The types of the live Worker's bindings that outlast the upload. */
  keeps: string[];
  /** The file that the dry run wrote in place of uploading. */
  upload: string;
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
  const ended = await wrangler.ask(["deploy", ...given.rest, ...own, "--dry-run=true"], {
    WRANGLER_OUTPUT_FILE_PATH: log,
  });
  const name = ended.status === 0 && nameIn(log);
  if (!name) {
    const [unknown] = /^Unknown arguments?: .*/.exec(complaintOf(ended)) ?? [];
    if (unknown) throw new Error(`${unknown}. "npx wrangler deploy --help" lists the flags.`);
    throw new Error(`Wrangler's dry run failed. ${complaintOf(ended)}`);
  }
  const { bindings = [], keep_bindings = [] } = await metadataIn(upload);
  const secrets = bindings.filter(({ type }) => type === "secret_text").map(({ name, text = "" }) => [name, text]);
  return { name, bindings, secrets: Object.fromEntries(secrets), keeps: keep_bindings, upload };
}
