// Serves the Worker on this machine as its Wrangler config describes it, with its mail kept here.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import type { Log, Miniflare, Response, V4WorkerOptions } from "miniflare";
import type { Tools } from "../tools.ts";
import { isLoopback, parsed, rootSecret, type Variables } from "./settings.ts";
import { modulesOf, problemOf, startWorkerd } from "./workerd.ts";

export interface Mail {
  kind: string;
  channel: string;
  to: string;
  code?: string;
  url?: string;
  text: string;
}

export interface LocalOptions {
  port: number;
  data: string;
  /** These replace the settings of the same names. */
  config?: Variables;
  onMail?: (mail: Mail) => void;
  onLog?: (line: string) => void;
  /** For Miniflare's own messages. */
  log?: Log;
  /** A bundled entry, if the config's is not one. */
  main?: string;
  /** More of Miniflare's options for the Worker, and more Workers beside it. */
  worker?: Partial<V4WorkerOptions>;
  beside?: V4WorkerOptions[];
  /** One more, which only a loopback issuer gets. */
  companion?: (issuer: string, clientId: string | undefined) => V4WorkerOptions;
}

export interface LocalServer {
  origin: string;
  issuer: string;
  /** The first client in the settings. */
  clientId?: string;
  miniflare: Miniflare;
}

export function showMail({ to, code, url, kind }: Mail): void {
  console.error(`Mail to ${to} (${kind.replaceAll("_", " ")}): ${[code, url].filter(Boolean).join(" ")}`.padEnd(50));
}

/** An audit event, or the line with which an isolate starts. */
export const isRoutine = (line: string): boolean => /^\{"(type"|level":"info")/.test(line);

/** Under a loopback issuer an empty list lets any address in. What is no table is left for the Worker to refuse. */
const openToAll = (signIn: unknown = {}): unknown => (typeof signIn === "object" ? { ...signIn, allow: [] } : signIn);

export async function serve(tools: Tools, wranglerConfig: string, options: LocalOptions): Promise<LocalServer> {
  const { workerOptions, main } = tools.wrangler.unstable_getMiniflareWorkerOptions(wranglerConfig);
  const origin = `http://localhost:${options.port}`;
  const settings = (workerOptions.bindings ?? {}) as Variables;
  const bindings: Variables = {
    ...settings,
    ISSUER: origin,
    ROOT_SECRET: rootSecret(options.data),
    SIGN_IN: openToAll(parsed(settings.SIGN_IN)),
    ...options.config,
  };
  const issuer = String(bindings.ISSUER).trim().replace(/\/+$/, "");
  const clients = parsed(bindings.CLIENTS);
  const clientId = Array.isArray(clients) ? clients[0]?.id : undefined;

  const outbox = async (request: { json(): Promise<unknown> }): Promise<Response> => {
    const { kind, channel, to, code, url, text } = (await request.json()) as Mail;
    appendFileSync(join(options.data, "outbox.jsonl"), `${JSON.stringify({ kind, channel, to, code, url })}\n`, {
      mode: 0o600,
    });
    options.onMail?.({ kind, channel, to, code, url, text });
    return new tools.miniflare.Response(null, { status: 204 });
  };
  const worker = {
    ...workerOptions,
    name: "postern",
    ...modulesOf(options.main ?? main ?? ""),
    bindings: Object.fromEntries(Object.entries(bindings).filter(([, value]) => value !== null)),
    // Other Workers and the Secrets Store are not on this machine. Secrets come from .dev.vars.
    serviceBindings: { LOCAL_OUTBOX: outbox },
    secretsStoreSecrets: undefined,
    ...options.worker,
  } as V4WorkerOptions;
  const companions = options.companion && isLoopback(issuer) ? [options.companion(issuer, clientId)] : [];

  const miniflare = await startWorkerd(tools, {
    port: options.port,
    log: options.log,
    resourcePersistencePath: options.data,
    handleStructuredLogs: ({ message }) => options.onLog?.(message),
    workers: [worker, ...companions, ...(options.beside ?? [])],
  });
  return { origin, issuer, clientId, miniflare };
}

/** Stops the server and throws, if the Worker says that a setting is wrong. */
export async function requireSound({ miniflare }: LocalServer): Promise<void> {
  const problem = await problemOf(miniflare);
  if (problem === undefined) return;
  await miniflare.dispose();
  throw new Error(problem);
}
