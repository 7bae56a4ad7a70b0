// Sends the doctor's requests, and tells an answer of the server from one of something in its way.
import { readText } from "../../../body.ts";

export type Send = (url: string, init: RequestInit) => Promise<Response>;

export interface Reply {
  url: string;
  status: number;
  headers: Headers;
  text: string;
  /** Empty unless it is a JSON object. */
  json: Record<string, unknown>;
  /** By this machine's clock. */
  sentAt: number;
  receivedAt: number;
}

/** Something that is wrong, with how to mend it. */
export class Fault extends Error {
  readonly fix: string;

  constructor(cause: string, fix: string) {
    super(cause);
    this.fix = fix;
  }
}

export class NoAnswer extends Fault {}

/** A server's words, made safe for a terminal. */
export const shown = (value: unknown): string =>
  (typeof value === "object" ? JSON.stringify(value) : String(value))
    .replace(/[\p{C}\u2028\u2029]+/gu, " ")
    .slice(0, 300);

function noAnswer(url: string, error: unknown): NoAnswer {
  const { cause, name, message } = error as Error & { cause?: NodeJS.ErrnoException };
  const why = name === "TimeoutError" ? "no answer in time" : shown(cause?.code ?? cause?.message ?? message);
  const fix = /ENOTFOUND|EAI_AGAIN/.test(why)
    ? "Check the name. A custom domain makes its own DNS record, and a route needs a proxied one."
    : /CERT|TLS|SSL|VERIFY/.test(why)
      ? "Give this name a certificate that is valid. A new custom domain's can take some minutes."
      : "Check the URL, that the server is running, and that no firewall or proxy is in the way.";
  return new NoAnswer(`${shown(url)} could not be reached (${why}).`, fix);
}

function objectIn(text: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(text));
  } catch {
    return {};
  }
}

/** A challenge, a block or a login page of the zone, which no command-line client can pass. */
export function obstacleIn({ url, status, headers, text, json }: Reply): Fault | undefined {
  if (/\.cloudflareaccess\.com\//.test(headers.get("location") ?? "")) {
    return new Fault(
      `Cloudflare Access asks for a login at ${shown(url)}.`,
      "Give this host a Bypass policy in Access.",
    );
  }
  const isChallenge = headers.get("cf-mitigated") === "challenge" || /cdn-cgi\/challenge-platform/.test(text);
  const isBlock = status === 403 && !json.error && (headers.has("cf-ray") || /error code:? 10\d\d/i.test(text));
  if (status < 400 || !(isChallenge || isBlock)) return undefined;
  return new Fault(
    `A bot ${isChallenge ? "challenge" : "block"} (${status}) is in the way of ${shown(url)}, and no CLI can pass it.`,
    "Switch off Bot Fight Mode for the zone. For this host, switch off Browser Integrity Check and Under Attack mode, " +
      "and skip the WAF rules that challenge.",
  );
}

export const summaryOf = ({ url, status, json }: Reply): string =>
  `${shown(url)} answered ${status}${json.error ? ` (${shown(json.error_description ?? json.error)})` : ""}.`;

export class Patient {
  readonly #send: Send;
  readonly #signal: AbortSignal;

  constructor(send: Send, signal: AbortSignal) {
    this.#send = send;
    this.#signal = signal;
  }

  /** Follows no redirect, as a client does not. `seconds` is how long the answer may take. */
  async ask(url: string, init: RequestInit = {}, seconds = 10): Promise<Reply> {
    const [sentAt, late] = [Date.now(), new AbortController()];
    const timer = setTimeout(() => late.abort(new DOMException("late", "TimeoutError")), seconds * 1000);
    try {
      const response = await this.#send(url, {
        ...init,
        headers: { accept: "application/json", ...init.headers },
        redirect: "manual",
        signal: AbortSignal.any([this.#signal, late.signal]),
      });
      const { status, headers } = response;
      const text = (await readText(response, 1024 * 1024)) ?? "";
      return { url, status, headers, text, json: objectIn(text), sentAt, receivedAt: Date.now() };
    } catch (error) {
      this.#signal.throwIfAborted();
      throw noAnswer(url, error);
    } finally {
      clearTimeout(timer);
    }
  }

  /** The same, for what only the server itself may answer. */
  async reach(url: string, init?: RequestInit, seconds?: number): Promise<Reply> {
    const reply = await this.ask(url, init, seconds);
    const obstacle = obstacleIn(reply);
    if (obstacle) throw obstacle;
    return reply;
  }
}
