// Calls the admin API as the signed-in admin.
import { AuthFlowError, messageOf } from "../../client/error.ts";
import { sleep } from "../../client/waiting.ts";
import { signedIn } from "../signed-in.ts";
import type { Flags } from "./arguments.ts";
import { plain } from "./text.ts";

const SCOPE = "postern:admin";

/** Before each further try of a request that is safe to repeat. */
const PAUSES = [500, 1500, 3000];

type Query = Record<string, string | undefined>;

export interface Api {
  /** `route` is what follows `/admin`. */
  get<Reply>(route: string, query?: Query): Promise<Reply>;
  /** It is sent again after an outage, under one `Idempotency-Key`. */
  send<Reply>(method: string, route: string, body?: object): Promise<Reply>;
  /** Each page of a list. `query` is asked before each. */
  pages<Reply>(route: string, query?: () => Query): AsyncGenerator<Reply>;
}

/** The route of one user or client. */
export const routeOf = (list: string, id = ""): string => `/${list}/${encodeURIComponent(id.trim())}`;

async function refusalOf(response: Response, { profile }: Flags): Promise<AuthFlowError> {
  const body: { error?: string; error_description?: string } | null = await response.json().catch(() => null);
  const login = `postern login${profile ? ` --profile ${profile}` : ""} --force --scope ${SCOPE}`;
  const advice: Record<string, string> = {
    login_required: `Run "${login} --max-age 0".`,
    insufficient_scope: `Run "${login}", with a client that lists that scope.`,
    invalid_token: `Run "${login}".`,
  };
  const code = plain(body?.error ?? "server_error");
  const cause = plain(body?.error_description ?? `The server answered ${response.status}.`);
  return new AuthFlowError(code, Object.hasOwn(advice, code) ? `${cause} ${advice[code]}` : cause);
}

export async function connect(flags: Flags, signal: AbortSignal): Promise<Api> {
  const session = await signedIn(flags, signal, SCOPE).catch((error: unknown) => {
    if (!(error instanceof AuthFlowError && error.code === "sign_in_required")) throw error;
    throw new AuthFlowError("login_required", `${messageOf(error)} Run "postern login --scope ${SCOPE}".`);
  });

  async function call<Reply>(route: string, init: RequestInit): Promise<Reply> {
    for (const pause of [...PAUSES, undefined]) {
      try {
        const response = await session.fetch(`${session.issuer}/admin${route}`, init);
        if (response.ok) return await response.json();
        const refusal = await refusalOf(response, flags);
        if (response.status < 500 || pause === undefined) throw refusal;
      } catch (error) {
        const isOutage = !(error instanceof AuthFlowError) || error.code === "network_error";
        if (!isOutage || signal.aborted) throw error;
        if (pause === undefined) {
          throw new AuthFlowError("network_error", `${session.issuer} does not answer: ${plain(messageOf(error))}`);
        }
      }
      await sleep(pause, signal);
    }
    throw new AuthFlowError("network_error", `${session.issuer} does not answer.`);
  }

  const accept = { accept: "application/json" };
  function get<Reply>(route: string, query: Query = {}): Promise<Reply> {
    const given = Object.entries(query).filter((pair): pair is [string, string] => pair[1] !== undefined);
    return call(given.length > 0 ? `${route}?${new URLSearchParams(given)}` : route, { headers: accept });
  }

  return {
    get,
    send(method, route, body) {
      const headers = { ...accept, "content-type": "application/json", "idempotency-key": crypto.randomUUID() };
      return call(route, { method, headers, body: body && JSON.stringify(body) });
    },
    async *pages<Reply>(route: string, query?: () => Query) {
      let cursor: string | undefined;
      do {
        const page = await get<Reply & { next_cursor?: string }>(route, { ...query?.(), cursor });
        yield page;
        cursor = page.next_cursor;
      } while (cursor);
    },
  };
}
