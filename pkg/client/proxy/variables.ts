// Honours HTTPS_PROXY, which Node's `fetch` does not. Nothing more is loaded unless it is set.
import { AuthFlowError } from "../error.ts";

/** As in curl, the name in lower case wins. */
function variable(name: string): { name: string; value: string } | undefined {
  const spellings = [name.toLowerCase(), name].map((it) => ({ name: it, value: process.env[it]?.trim() ?? "" }));
  return spellings.find(({ value }) => value);
}

/** Bun and Deno read the variables themselves. So does a dispatcher that the program or NODE_USE_ENV_PROXY put in. */
function isTakenCareOf(): boolean {
  const dispatchers = [1, 2].map((version) =>
    Reflect.get(globalThis, Symbol.for(`undici.globalDispatcher.${version}`)),
  );
  const isOwn = (dispatcher: object | undefined): boolean => /Proxy|Mock/.test(dispatcher?.constructor.name ?? "");
  return Boolean(process.versions.bun || process.versions.deno) || dispatchers.some(isOwn);
}

function proxyUrl(value: string): URL | undefined {
  const whole = value.includes("://") ? value : `http://${value}`;
  return URL.canParse(whole) ? new URL(whole) : undefined;
}

/** Plain http always goes `direct`: the client allows it on loopback only, and a proxy could read it. */
export async function fetchThroughProxy(
  direct: typeof fetch,
  input: string | URL | Request,
  init?: RequestInit,
): Promise<Response> {
  const [proxy, url] = [variable("HTTPS_PROXY"), typeof input === "object" && "url" in input ? input.url : `${input}`];
  if (!proxy || !/^https:/i.test(url) || isTakenCareOf()) return direct(input, init);
  const [via, exceptions] = [proxyUrl(proxy.value), variable("NO_PROXY")?.value ?? ""];
  if (!(await import("./route.ts")).isProxied(new URL(url), { proxy: via, exceptions })) return direct(input, init);
  if (!via || !/^https?:$/.test(via.protocol)) {
    // The value may hold a password, so no message shows it.
    const advice = `${proxy.name} must be an http or https URL, like http://proxy.example:8080.`;
    throw new AuthFlowError("invalid_config", `${advice} To do without it, name this host in NO_PROXY.`);
  }
  return (await import("./tunnel.ts")).tunnel(new Request(input, init), { proxy: via, exceptions }, init?.body);
}

export function proxyAdvice(url: string): string | undefined {
  const proxy = /^https:/i.test(url) ? variable("HTTPS_PROXY") : undefined;
  return (
    proxy && `${proxy.name} is set: check that proxy and its password, and whether NO_PROXY should name this host.`
  );
}
