// The identity that a job's platform gives it: a token file, as in Kubernetes, or GitHub Actions' own.
import { readFile } from "node:fs/promises";
import { AuthFlowError, messageOf } from "../client/error.ts";
import type { WorkloadFlowOptions } from "../client/options.ts";
import { runtime } from "../client/runtime/node.ts";
import { decodeText } from "../client/stores/encoding.ts";
import { type Invocation, variable, variableName } from "./program.ts";

/** It is read for each request, since the platform replaces it. */
async function fromFile(path: string): Promise<string> {
  const text = await readFile(path)
    .then(decodeText)
    .catch((cause: unknown) => {
      throw new AuthFlowError("invalid_config", `The token file ${path} cannot be read (${messageOf(cause)}).`, {
        cause,
      });
    });
  if (/^[\w-]+(\.[\w-]*){2,4}$/.test(text.trim())) return text;
  throw new AuthFlowError("invalid_config", `The token file ${path} must hold one JWT, and nothing else.`);
}

async function fromGitHub(address: string, secret: string, audience: string, signal?: AbortSignal): Promise<string> {
  const url = new URL(address);
  url.searchParams.set("audience", audience);
  const limit = AbortSignal.timeout(20_000);
  const headers = { authorization: `Bearer ${secret}`, accept: "application/json" };
  const init: RequestInit = { headers, redirect: "manual", signal: signal ? AbortSignal.any([signal, limit]) : limit };
  const response = await runtime.fetch(url, init).catch((cause: unknown) => {
    if (cause instanceof AuthFlowError) throw cause;
    throw new AuthFlowError("network_error", `Could not reach ${url.origin} for this job's identity.`, { cause });
  });
  const { value } = (await response.json().catch(() => undefined)) ?? {};
  if (response.ok && typeof value === "string") return value;
  // A network error is tried again.
  const { status } = response;
  const code = status >= 500 || status === 429 ? "network_error" : "invalid_response";
  throw new AuthFlowError(code, `GitHub Actions answered ${status} with no identity for this job.`, { status });
}

export function workloadIdentity({ program, flags, signal }: Invocation): WorkloadFlowOptions["assertion"] {
  const path = flags["token-file"] ?? variable(program, "WORKLOAD_TOKEN_FILE");
  if (path !== undefined) return () => fromFile(path);
  const { ACTIONS_ID_TOKEN_REQUEST_URL: address = "", ACTIONS_ID_TOKEN_REQUEST_TOKEN: secret } = process.env;
  if (URL.canParse(address) && secret) return ({ audience }) => fromGitHub(address, secret, audience, signal);
  throw new AuthFlowError(
    "invalid_config",
    'This job has no identity. In GitHub Actions, give it the permission "id-token: write". ' +
      `Elsewhere, name its token file with --token-file or ${variableName(program, "WORKLOAD_TOKEN_FILE")}.`,
  );
}
