// Sends a program's request to an API, as often and with whatever token the Rust client says.
import type { ApiCall, Held } from "../../build/client/core_bg.js";
import type { Client } from "./client.ts";
import type { Token } from "./options.ts";
import { runtime } from "./runtime/node.ts";

export interface Tokens {
  stored(rejected?: string): Promise<Token | null>;
  signIn(challenge?: string): Promise<Token>;
}

const fieldsOf = ({ access_token, token_type, scope }: Token): Held => ({ access_token, token_type, scope });
const held = (token: Token | null): Held | undefined => (token ? fieldsOf(token) : undefined);

export function createApi(
  client: Client,
  tokens: Tokens,
): (input: string | URL | Request, init?: RequestInit) => Promise<Response> {
  let nonce: string | undefined;
  let clockOffset = 0;

  return async (input, init) => {
    const request = typeof input === "object" && "url" in input ? input : undefined;
    const url = runtime.absolute(request?.url ?? String(input));
    const method = (init?.method ?? request?.method ?? "GET").toUpperCase();
    const isStream = typeof init?.body === "object" && init.body !== null && Symbol.asyncIterator in init.body;
    const token = held(await tokens.stored());
    const call: ApiCall = {
      renew: async (rejected) => held(await tokens.stored(rejected)),
      signIn: async (challenge) => fieldsOf(await tokens.signIn(challenge)),
      async send(credentials) {
        const headers = new Headers(init?.headers ?? request?.headers);
        if (credentials) headers.set("authorization", credentials.authorization);
        if (credentials?.dpop) headers.set("dpop", credentials.dpop);
        return (client.options.fetch ?? runtime.fetch)(request?.clone() ?? url, { ...init, headers });
      },
      discard: (response) => void response.body?.cancel().catch(() => {}),
      nonce: () => nonce,
      keepNonce(next) {
        nonce = next;
      },
      clockOffset: () => clockOffset,
      keepClockOffset(seconds) {
        clockOffset = seconds;
      },
    };
    return client.call((core, host, options) => core.callApi(host, options, { url, method, isStream, token }, call));
  };
}
