// Says whether a request goes through the proxy. NO_PROXY is read as curl and Go read it, which undici does not do.
import { BlockList, isIP } from "node:net";

export interface Route {
  proxy: URL;
  /** The value of NO_PROXY. */
  exceptions: string;
}

const bare = (host: string): string => host.replace(/^\[|\]$|\.$/g, "");
const isLoopback = ({ hostname }: URL): boolean => /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);

function isInRange(address: string, range: string): boolean {
  const [first = "", bits] = range.split("/");
  const [family, most] = isIP(first) === 6 ? (["ipv6", 128] as const) : (["ipv4", 32] as const);
  const length = bits === undefined ? most : Number.parseInt(bits, 10);
  if (isIP(first) !== isIP(address) || !(length >= 0 && length <= most)) return false;
  const list = new BlockList();
  list.addSubnet(first, length, family);
  return list.check(address, family);
}

/** An entry is `*`, a domain with its subdomains, an address or a range, and may name a port. */
function isExcepted(url: URL, entry: string): boolean {
  const [, named = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (port && port !== (url.port || "443")) return false;
  const [host, name] = [bare(url.hostname), bare(named).replace(/^\*?\./, "")];
  return name === "*" || (isIP(host) ? isInRange(host, name) : `.${host}`.endsWith(`.${name}`));
}

/** `proxy` is undefined if the variable is no URL. */
export function isProxied(url: URL, { proxy, exceptions }: { proxy?: URL; exceptions: string }): boolean {
  // To a proxy elsewhere, loopback is another machine.
  if (url.protocol !== "https:" || (isLoopback(url) && !(proxy && isLoopback(proxy)))) return false;
  return !(exceptions.toLowerCase().match(/[^\s,;]+/g) ?? []).some((entry) => isExcepted(url, entry));
}
