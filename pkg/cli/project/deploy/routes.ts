// Whether requests for the issuer will reach the Worker.
import { domainToASCII } from "node:url";
import type { Unstable_Config } from "wrangler";
import { listedIn } from "./arguments.ts";

interface Route {
  pattern: string;
  custom_domain?: boolean;
  enabled?: boolean;
}

export interface Routing {
  worker: string;
  routes: Route[];
  workersDev: boolean | undefined;
  /** False if the Worker may exist, and so may have routes that were added in the dashboard. */
  isNew: boolean;
}

/** As Wrangler does, it takes `--route` in place of the config's routes and `--domain` beside them. */
export function routesOf(config: Unstable_Config, words: readonly string[]): Route[] {
  const given = listedIn(words, ["route", "routes"]);
  const routes = given.length > 0 ? given : (config.routes ?? (config.route ? [config.route] : []));
  return [
    ...routes.map((route) => (typeof route === "string" ? { pattern: route } : route)),
    ...listedIn(words, ["domain", "domains"]).map((pattern) => ({ pattern, custom_domain: true })),
  ];
}

const baseOf = (issuer: URL): string => issuer.pathname.replace(/\/+$/, "");

/** A pattern may start its host with `*` and end its path with one, and without the last it takes a single URL. */
function serves({ pattern, custom_domain, enabled }: Route, issuer: URL): boolean {
  const [, scheme = "https", anyStart, dot, host = "", path = ""] =
    /^(?:(\w+):\/\/)?(?:(\*)(\.?))?([^/]*)(.*)$/.exec(pattern.trim()) ?? [];
  const name = (dot ?? "") + domainToASCII(host);
  const isHost = anyStart ? issuer.hostname.endsWith(name) : issuer.hostname === name;
  const isPath = custom_domain || (path.endsWith("*") && `${baseOf(issuer)}/`.startsWith(path.slice(0, -1)));
  return enabled !== false && scheme.toLowerCase() === "https" && isHost && isPath;
}

/** What to write in wrangler.toml. A path shares its host with another app, which a custom domain would displace. */
export function routeFor(issuer: URL): string {
  const { hostname } = issuer;
  if (!baseOf(issuer)) return `routes = [{ pattern = ${JSON.stringify(hostname)}, custom_domain = true }]`;
  return `routes = [${JSON.stringify(`${hostname}${baseOf(issuer)}/*`)}]`;
}

/** Throws if nothing will serve the issuer. If only the dashboard can tell, it gives what to see to. */
export function checkRoutes(issuer: URL, { worker, routes, workersDev, isNew }: Routing): string | undefined {
  // No routes and `workers_dev = false` is how a config leaves them to the dashboard, or to a service binding.
  const isLeftOpen = routes.length === 0 && workersDev === false;
  if (issuer.hostname.endsWith(".workers.dev")) {
    if (!issuer.hostname.startsWith(`${worker}.`) || issuer.hostname.split(".").length !== 4) {
      if (isLeftOpen) return `A service binding, by which ${issuer.host} passes ${baseOf(issuer)}/* on to this Worker`;
      throw new Error(`ISSUER: this Worker's address is ${worker}.<your subdomain>.workers.dev, not ${issuer.host}.`);
    }
    if (workersDev ?? routes.length === 0) return undefined;
    throw new Error(`ISSUER is on workers.dev, which is off for this Worker. Set workers_dev = true.`);
  }
  if (routes.some((route) => serves(route, issuer))) return undefined;
  const advice = `serves ISSUER (${issuer.origin}${baseOf(issuer)}). Above [vars], add: ${routeFor(issuer)}`;
  if (isLeftOpen || (routes.length === 0 && !isNew)) {
    return `A route, unless one in the dashboard ${advice}`;
  }
  throw new Error(`No route or custom domain ${advice}`);
}
