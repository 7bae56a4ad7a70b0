// Runs each check that the ones before it leave possible.
import { type Client, checkHeldPoll, startDevice } from "./device.ts";
import { Fault, type Patient, type Reply, shown } from "./patient.ts";
import {
  checkClock,
  checkEndpoints,
  checkHsts,
  checkIssuer,
  checkKeys,
  checkPlainHttp,
  type Finding,
  findMetadata,
} from "./site.ts";

export interface Result {
  check: string;
  verdict: "ok" | "fault" | "skipped";
  detail: string;
  fix?: string;
}

export interface Examination {
  /** With no slash at its end. */
  issuer: string;
  client: Client;
  /** The seconds to hold a poll for. */
  wait: number;
}

async function resultOf(check: string, look: () => Finding | Promise<Finding>): Promise<Result> {
  try {
    const found = await look();
    if (typeof found === "string") return { check, verdict: "ok", detail: found };
    return { check, verdict: "skipped", detail: found.unchecked };
  } catch (error) {
    if (error instanceof Fault) return { check, verdict: "fault", detail: error.message, fix: error.fix };
    throw error;
  }
}

export async function* examine(patient: Patient, { issuer, client, wait }: Examination): AsyncGenerator<Result> {
  const found: { metadata?: Reply; started?: Reply } = {};
  const published = await resultOf("metadata", async () => {
    found.metadata = await findMetadata(patient, issuer);
    return checkEndpoints(found.metadata);
  });
  yield published;
  const { metadata } = found;
  if (!metadata) return;
  const named = await resultOf("issuer", () => checkIssuer(metadata, issuer));
  yield named;
  yield resultOf("clock", () => checkClock(metadata));
  yield resultOf("plain http", () => checkPlainHttp(patient, issuer));
  yield resultOf("HSTS", () => checkHsts(metadata, issuer));
  // The endpoints may be another server's, which must not be sent a client's secret.
  if (published.verdict === "fault" || named.verdict === "fault") return;

  yield resultOf("keys", () => checkKeys(patient, metadata));
  yield resultOf("device start", async () => {
    found.started = await startDevice(patient, String(metadata.json.device_authorization_endpoint), client);
    if (found.started) return `as ${shown(client.id)}, with no bot challenge in the way`;
    return { unchecked: "no bot challenge is in the way, but a start needs --client-id" };
  });
  const { started } = found;
  yield resultOf("held poll", () =>
    started
      ? checkHeldPoll(patient, String(metadata.json.token_endpoint), { client, started, wait })
      : { unchecked: "it needs a device start" },
  );
}
