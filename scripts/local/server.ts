// Serves the built Worker on workerd, through Miniflare, as wrangler.toml describes it.
import { appendFileSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { convertV4MiniflareOptions, type Log, Miniflare, Response, type V4WorkerOptions } from "miniflare";
import { unstable_getMiniflareWorkerOptions } from "wrangler";
import { root } from "../shell.ts";
import { demoWorker } from "./demo.ts";
import { rootSecret, type Variables } from "./settings.ts";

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
  /** Another entry than the built one. */
  main?: string;
  /** More of Miniflare's options for the Worker, and more Workers beside it. */
  worker?: Partial<V4WorkerOptions>;
  beside?: V4WorkerOptions[];
}

export interface LocalServer {
  origin: string;
  issuer: string;
  /** The first client in the settings. */
  clientId?: string;
  miniflare: Miniflare;
}

/** A bundle's entry, and the WASM files beside it. */
export function modulesOf(main: string): {
  modulesRoot: string;
  modules: { type: "ESModule" | "CompiledWasm"; path: string }[];
} {
  const folder = dirname(main);
  const wasm = readdirSync(folder).filter((name) => name.endsWith(".wasm"));
  const modules = wasm.map((name) => ({ type: "CompiledWasm" as const, path: join(folder, name) }));
  return { modulesRoot: folder, modules: [{ type: "ESModule", path: main }, ...modules] };
}

export async function serve(options: LocalOptions): Promise<LocalServer> {
  const { workerOptions, main } = unstable_getMiniflareWorkerOptions(join(root, "wrangler.toml"));
  const origin = `http://localhost:${options.port}`;
  const settings = (workerOptions.bindings ?? {}) as Variables;
  const bindings: Variables = {
    ...settings,
    ISSUER: origin,
    ROOT_SECRET: rootSecret(options.data),
    // Under a loopback issuer an empty list lets any address in.
    SIGN_IN: { ...(settings.SIGN_IN as object), allow: [] },
    ...options.config,
  };
  const issuer = String(bindings.ISSUER).trim().replace(/\/+$/, "");
  const clientId = Array.isArray(bindings.CLIENTS) ? bindings.CLIENTS[0]?.id : undefined;

  const outbox = async (request: { json(): Promise<unknown> }): Promise<Response> => {
    const { kind, channel, to, code, url, text } = (await request.json()) as Mail;
    appendFileSync(join(options.data, "outbox.jsonl"), `${JSON.stringify({ kind, channel, to, code, url })}\n`, {
      mode: 0o600,
    });
    options.onMail?.({ kind, channel, to, code, url, text });
    return new Response(null, { status: 204 });
  };
  const worker = {
    ...workerOptions,
    name: "postern",
    ...modulesOf(options.main ?? main ?? ""),
    bindings: Object.fromEntries(Object.entries(bindings).filter(([, value]) => value !== null)),
    serviceBindings: { LOCAL_OUTBOX: outbox },
    ...options.worker,
  } as V4WorkerOptions;
  const isLoopback = /^https?:\/\/(localhost|127\.0\.0\.1|\[::1\])([:/]|$)/i.test(issuer);

  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      port: options.port,
      host: "127.0.0.1",
      // Neither fetched from Cloudflare nor made up: a local request comes from no place.
      cf: {},
      log: options.log,
      resourcePersistencePath: options.data,
      handleStructuredLogs: ({ message }) => options.onLog?.(message),
      workers: [worker, ...(isLoopback ? [demoWorker(issuer, clientId)] : []), ...(options.beside ?? [])],
    }),
  );
  try {
    await miniflare.ready;
  } catch (error) {
    await miniflare.dispose().catch(() => {});
    throw error;
  }
  return { origin, issuer, clientId, miniflare };
}

/** What the Worker says is wrong with its settings, if anything. */
export async function problemOf({ origin, miniflare }: LocalServer): Promise<string | undefined> {
  const response = await miniflare.dispatchFetch(`${origin}/.well-known/oauth-authorization-server`);
  const text = await response.text();
  return response.status === 503 ? JSON.parse(text).error_description : undefined;
}
