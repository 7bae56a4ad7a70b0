// Checks what a server publishes: its metadata, its issuer, its keys, its clock and its hold on https.
import { createPublicKey } from "node:crypto";
import { isLoopback } from "../local/settings.ts";
import { Fault, NoAnswer, obstacleIn, type Patient, type Reply, shown, summaryOf } from "./patient.ts";

/** What a check found, if that is no fault. */
export type Finding = string | { unchecked: string };

/** A guard allows this much. */
const CLOCK_TOLERANCE = 5000;

export const isSecure = (url: unknown): url is string =>
  typeof url === "string" &&
  URL.canParse(url) &&
  (url.startsWith("https:") || (url.startsWith("http:") && isLoopback(url)));

/** Tries the places that a client does, and passes over one that is not the server's. */
export async function findMetadata(patient: Patient, issuer: string): Promise<Reply> {
  const { origin } = new URL(issuer);
  const path = issuer.slice(origin.length);
  const inserted = ["oauth-authorization-server", "openid-configuration"].map(
    (it) => `${origin}/.well-known/${it}${path}`,
  );
  const replies: Reply[] = [];
  for (const place of new Set([...inserted, `${issuer}/.well-known/openid-configuration`])) {
    const reply = await patient.ask(place);
    if (reply.status === 200 && typeof reply.json.issuer === "string") return reply;
    replies.unshift(reply);
  }
  const [own] = replies as [Reply];
  const obstacle = obstacleIn(own);
  if (obstacle) throw obstacle;
  if (own.json.error === "server_error") throw new Fault(summaryOf(own), "Mend that setting, and deploy again.");
  const location = own.headers.get("location");
  if (location) {
    throw new Fault(
      `${own.url} redirects to ${shown(location)}.`,
      "Give the URL that is ISSUER, or take that redirect away.",
    );
  }
  throw new Fault(
    `There is no OAuth metadata: ${summaryOf(own)}`,
    own.status >= 500
      ? 'Read the cause with "npx wrangler tail". For a 52x, check that a route or a custom domain leads to the Worker.'
      : "Give ISSUER with its whole path, and check that a route or a custom domain leads there. In an app, mount createAuthHandler.",
  );
}

export function checkEndpoints({ json, url }: Reply): Finding {
  const names = Object.keys(json).filter((name) => /_endpoint$|^jwks_uri$/.test(name));
  // Only a local server may send its clients to their own machine.
  const isSound = (it: unknown): boolean =>
    isSecure(it) && (it.startsWith("https:") || isLoopback(String(json.issuer)));
  const wrong = ["token_endpoint", "device_authorization_endpoint", ...names].find((name) => !isSound(json[name]));
  if (!wrong) return `found at ${url}`;
  throw new Fault(
    `Its ${shown(wrong)} is ${wrong in json ? `not an https URL: ${shown(json[wrong])}` : "missing"}.`,
    "Let Postern serve the metadata itself, with an https ISSUER.",
  );
}

export function checkIssuer({ json }: Reply, issuer: string): Finding {
  if (String(json.issuer).replace(/\/$/, "") === issuer) return issuer;
  throw new Fault(
    `The server calls itself ${shown(json.issuer)}, so clients of ${issuer} refuse it.`,
    `Set ISSUER (in an app, baseUrl) to "${issuer}" and deploy again, or give clients the server's own name.`,
  );
}

function isPublicKey(key: unknown): boolean {
  try {
    return !("d" in Object(key)) && Boolean(createPublicKey({ key: Object(key), format: "jwk" }));
  } catch {
    return false;
  }
}

export async function checkKeys(patient: Patient, { json }: Reply): Promise<Finding> {
  if (!isSecure(json.jwks_uri)) return { unchecked: "it publishes none, as an app with its own tokens does" };
  const reply = await patient.reach(json.jwks_uri);
  const { keys } = reply.json;
  if (reply.status !== 200) {
    const fix =
      'Check that the route covers it, and that the Keys object is bound. "npx wrangler tail" gives the cause.';
    throw new Fault(summaryOf(reply), fix);
  }
  if (Array.isArray(keys) && keys.length > 0 && keys.every(isPublicKey)) return `${keys.length} published`;
  throw new Fault(
    `${shown(reply.url)} is not a set of public keys, so no API can check a token.`,
    "Let the Worker answer that address, with no other route or cache rule in front.",
  );
}

/** `Date` is cut to whole seconds. A cache may keep it as it was, or write it anew, so with an `Age` both count. */
export function checkClock({ headers, sentAt, receivedAt }: Reply): Finding {
  const date = Date.parse(headers.get("date") ?? "");
  if (Number.isNaN(date)) return { unchecked: "its replies have no Date" };
  const [ahead, behind] = [date - receivedAt, sentAt - date - 1000 - (Number(headers.get("age")) || 0) * 1000];
  if (Math.max(ahead, behind) <= CLOCK_TOLERANCE) return "agrees with this machine's";
  const by = `${Math.round(Math.max(ahead, behind) / 1000)} s ${ahead > behind ? "ahead of" : "behind"}`;
  throw new Fault(
    `The server's clock is ${by} this machine's, so tokens and proofs look early or expired.`,
    "Set the wrong one by NTP. If the server is on Cloudflare, that is this machine's.",
  );
}

export async function checkPlainHttp(patient: Patient, issuer: string): Promise<Finding> {
  if (!issuer.startsWith("https:")) return { unchecked: "the issuer is on loopback" };
  const url = `${issuer.replace("https:", "http:")}/device`;
  const reply = await patient.ask(url).catch((error: unknown) => {
    if (!(error instanceof NoAnswer)) throw error;
  });
  // With a port in the issuer, that request went to the one for https, which may refuse it in the clear.
  if (!reply || (reply.status === 400 && new URL(issuer).port)) return "not served";
  if (reply.status >= 300 && reply.status < 400 && /^https:/i.test(reply.headers.get("location") ?? "")) {
    return "redirected to https";
  }
  const cause = `${url} answered ${reply.status} with no redirect to https, so a code could be typed in the clear.`;
  if (new URL(issuer).hostname.endsWith(".workers.dev")) return "served, but browsers use only https under .dev";
  throw new Fault(cause, "Switch on Always Use HTTPS for the zone (SSL/TLS, Edge Certificates).");
}

export function checkHsts({ headers }: Reply, issuer: string): Finding {
  if (isLoopback(issuer)) return { unchecked: "the issuer is on loopback" };
  if (/max-age="?0*[1-9]/i.test(headers.get("strict-transport-security") ?? "")) return "sent";
  throw new Fault(
    "Its replies have no Strict-Transport-Security, or switch it off.",
    "Deploy this release, which sends it, and check that no zone setting or rule takes it away.",
  );
}
