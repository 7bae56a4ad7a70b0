// Starts a device's sign-in that nobody approves, and checks that its poll is held.
import { Fault, NoAnswer, type Patient, type Reply, shown, summaryOf } from "./patient.ts";
import type { Finding } from "./site.ts";

const DEVICE_GRANT = "urn:ietf:params:oauth:grant-type:device_code";

export interface Client {
  id: string;
  secret?: string;
  /** Nobody named it, so it is no fault if the server does not take it. */
  isGuess: boolean;
}

const posting = ({ id, secret }: Client, fields: Record<string, string>): RequestInit => ({
  method: "POST",
  body: new URLSearchParams({ client_id: id, ...(secret && { client_secret: secret }), ...fields }),
});

/** Undefined if the request got through, but the client was a wrong guess. */
export async function startDevice(patient: Patient, endpoint: string, client: Client): Promise<Reply | undefined> {
  const reply = await patient.reach(endpoint, posting(client, { can_confirm: "true", device_name: "postern doctor" }));
  if (reply.status === 200 && typeof reply.json.device_code === "string") return reply;
  const isClients = ["invalid_client", "unauthorized_client"].includes(shown(reply.json.error));
  if (isClients && client.isGuess) return undefined;
  const fix = isClients
    ? "Give --client-id a client of CLIENTS that may use device_code, and its secret in POSTERN_CLIENT_SECRET."
    : reply.status === 429
      ? "Wait a minute. If it lasts, raise LIMITS.device_starts_per_minute or the zone's rate-limiting rule."
      : 'Check that the route ends in /*, and that the objects are bound. "npx wrangler tail" gives the cause of a 503.';
  throw new Fault(summaryOf(reply), fix);
}

export async function checkHeldPoll(
  patient: Patient,
  endpoint: string,
  { client, started, wait }: { client: Client; started: Reply; wait: number },
): Promise<Finding> {
  const seconds = Math.min(wait, Number(started.json.max_wait) || 0);
  const poll = posting(client, { grant_type: DEVICE_GRANT, device_code: String(started.json.device_code) });
  const cutOff = "Let each proxy in front wait 30 s for an answer, or lower LIFETIMES.max_wait.";
  const reply = await patient
    .reach(endpoint, { ...poll, headers: { prefer: `wait=${seconds}` } }, seconds + 10)
    .catch((error: unknown) => {
      throw error instanceof NoAnswer ? new Fault(error.message, cutOff) : error;
    });
  if (reply.json.error !== "authorization_pending") {
    const elsewhere = "Check that the route covers it, and that every instance has the same secret and store.";
    throw new Fault(summaryOf(reply), reply.status >= 500 ? cutOff : elsewhere);
  }
  if (seconds === 0) return { unchecked: `it holds none, so devices poll every ${shown(started.json.interval)} s` };
  if (reply.receivedAt - reply.sentAt >= seconds * 800) return `held for ${seconds} s`;
  throw new Fault(
    `A poll that asked to wait ${seconds} s was answered at once, so a device hears of its approval late.`,
    "Let each proxy in front pass the Prefer header on.",
  );
}
