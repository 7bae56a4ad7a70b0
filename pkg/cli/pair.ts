// `postern pair`: lets a browser in under this sign-in, and says when it has come.
import { AuthFlowError } from "../client/error.ts";
import { runtime } from "../client/runtime/node.ts";
import { sleep } from "../client/waiting.ts";
import type { Invocation } from "./program.ts";
import { issuerOf, openSession } from "./session.ts";
import { countDown, paint, qrCode } from "./terminal.ts";

interface Started {
  pairing_id: string;
  code: string;
  url: string;
  page_url: string;
  expires_in: number;
}

const printable = (text: unknown): string => String(text).replace(/[\p{Cc}\p{Cf}]/gu, "");

async function read<T>(response: Response): Promise<T> {
  const {
    error = "invalid_response",
    error_description = `${response.url} answered ${response.status}.`,
    ...reply
  } = await response.json().catch(() => ({}));
  if (response.ok) return reply;
  const advice = error === "insufficient_scope" ? ' Run "postern login --scope pair", with your other scopes.' : "";
  throw new AuthFlowError(printable(error), printable(error_description) + advice);
}

async function outcome(issuer: string, { pairing_id, expires_in }: Started, signal: AbortSignal): Promise<string> {
  for (const end = Date.now() + expires_in * 1000; Date.now() < end; await sleep(500, signal)) {
    const asking = runtime.fetch(`${issuer}/pair/events?${new URLSearchParams({ pairing_id })}`, { signal });
    const { status } = await asking.then(read<{ status: string }>).catch(() => ({ status: "pending" }));
    if (status !== "pending") return status;
  }
  return "ended";
}

export async function pair({ program, flags, signal }: Invocation & { signal: AbortSignal }): Promise<number> {
  // Here --scope narrows what the browser gets.
  const session = await openSession({ program, flags: { ...flags, scope: undefined }, signal });
  const issuer = await issuerOf(program, session);
  const body = JSON.stringify({ url: flags.url, scope: flags.scope?.join(" ").replaceAll(",", " ") });
  const started = await read<Started>(
    await session.flow().fetch(`${issuer}/pair/start`, { method: "POST", body, signal }),
  );

  const [link, page, code] = [started.url, started.page_url, started.code].map(printable) as [string, string, string];
  if (flags.json) console.log(JSON.stringify(started));
  else
    console.error(
      `\n${qrCode(link)}\n\n  Open  ${paint("cyan", link)}\n\n  Or type ${paint("bold", code)} at ${page}\n`,
    );
  const status = await outcome(issuer, started, signal).finally(
    countDown("Waiting for the browser", started.expires_in),
  );
  if (status !== "used")
    throw new AuthFlowError("expired_token", "The code expired, or was mistyped five times. Pair again.");
  console.log(flags.json ? JSON.stringify({ paired: true }) : "Paired: the code was used.");
  return 0;
}
