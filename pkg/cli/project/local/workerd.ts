// Starts Workers on workerd, through Miniflare, and asks Postern's what is wrong with its settings.
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Miniflare, V4MiniflareOptions } from "miniflare";
import type { Tools } from "../tools.ts";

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

export async function startWorkerd({ miniflare }: Tools, options: V4MiniflareOptions): Promise<Miniflare> {
  // `cf` is neither fetched from Cloudflare nor made up: a local request comes from no place.
  const running = new miniflare.Miniflare(
    miniflare.convertV4MiniflareOptions({ host: "127.0.0.1", cf: {}, ...options }),
  );
  try {
    await running.ready;
  } catch (error) {
    await running.dispose().catch(() => {});
    throw error;
  }
  return running;
}

export async function problemOf(miniflare: Miniflare): Promise<string | undefined> {
  const response = await miniflare.dispatchFetch("http://localhost/.well-known/oauth-authorization-server");
  const text = await response.text();
  return response.status === 503 ? JSON.parse(text).error_description : undefined;
}
