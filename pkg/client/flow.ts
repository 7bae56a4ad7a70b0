// The flows, which differ only in how they come by a new token.
import type { Issued } from "../../build/client/core_bg.js";
import { createApi } from "./api.ts";
import { Client } from "./client.ts";
import { AuthFlowError, aborted } from "./error.ts";
import type {
  ClientCredentialsFlowOptions,
  DeviceFlowOptions,
  LoginOptions,
  PkceFlowOptions,
  Token,
  WorkloadFlowOptions,
} from "./options.ts";
import { runtime } from "./runtime/node.ts";
import { singleFlight, until } from "./waiting.ts";

export interface AuthFlow {
  /** The stored token, else a silently renewed one, else a new sign-in. */
  run(): Promise<Token>;
  /** The access token, renewed if need be. It never prompts, and throws `sign_in_required` instead. */
  getAccessToken(): Promise<string>;
  /**
   * `fetch` with the token added. On a 401 it renews the token and tries once more. Where the server is found from
   * `resource`, it also signs in, or steps up the scope, at most twice.
   */
  fetch(input: string | URL | Request, init?: RequestInit): Promise<Response>;
  /** A new sign-in, whatever is stored. The stored token stays until that succeeds. */
  refresh(): Promise<Token>;
  /** Clears the store, and revokes the grant where the server allows it. */
  signOut(): Promise<void>;
}

/** Signs in with a code that the person enters on another screen (RFC 8628). */
export function createDeviceFlow(options: DeviceFlowOptions): AuthFlow {
  const own = options && { ...options, authorizeEndpoint: undefined, deviceEndpoint: options.authorizeEndpoint };
  return flow(new Client(own, "device"));
}

/** Signs in through this device's browser (RFC 7636, RFC 8252). */
export function createPkceFlow(options: PkceFlowOptions): AuthFlow {
  return flow(new Client(options, "browser"), runtime.takeReturn);
}

/** Signs in by browser where one is in reach, and by device code otherwise. */
export function createLogin(options: LoginOptions): AuthFlow {
  return flow(new Client(options), runtime.takeReturn);
}

/** Gets tokens as the client itself, with its secret or its key (RFC 6749 §4.4). No method of it needs a person. */
export function createClientCredentialsFlow(options: ClientCredentialsFlowOptions): AuthFlow {
  return flow(new Client(options, "client"));
}

/** Trades a workload's own identity for tokens (RFC 7523), with no stored secret. No method of it needs a person. */
export function createWorkloadFlow(options: WorkloadFlowOptions): AuthFlow {
  const client = new Client(options, "workload");
  if (typeof options.assertion === "function") return flow(client);
  throw new AuthFlowError("invalid_config", "assertion must be a function that gives the workload's JWT.");
}

/** For the commands. Where the server is found from the resource, another flow's `fetch` would sign in. */
export function createSilentFlow(options: LoginOptions): Pick<AuthFlow, "getAccessToken" | "fetch"> {
  return flow(new Client(options), undefined, () => {
    throw new AuthFlowError("sign_in_required", "The API asks for a sign-in, or for more scope.");
  });
}

const whole = ({ token, others }: Issued): Token => ({ ...token, ...others });

/** `takeReturn` finds a sign-in that a page left to make, if this is that page coming back. */
function flow(client: Client, takeReturn?: typeof runtime.takeReturn, refuseSignIn?: () => never): AuthFlow {
  const { signal } = client.options;
  const [renewals, signIns] = [singleFlight<Token | null>(), singleFlight<Token>()];
  const signIn = (challenge?: string): Promise<Token> =>
    signIns("", () => client.call((core, host, options) => core.signIn(host, options, challenge)).then(whole));
  const find = async (rejected?: string): Promise<Token | null> => {
    const back = await takeReturn?.(client.options);
    const issued = await client.call((core, host, options) =>
      back ? core.finish(host, options, back.begun, back.callback) : core.stored(host, options, rejected),
    );
    return issued ? whole(issued) : null;
  };
  const stored = async (rejected?: string): Promise<Token | null> => {
    if (signal?.aborted) throw aborted(signal);
    return until(
      renewals(rejected ?? "", () => find(rejected)),
      signal,
    );
  };

  return {
    run: async () => (await stored()) ?? signIn(),
    refresh: () => signIn(),
    async getAccessToken() {
      const token = await stored();
      if (token) return token.access_token;
      throw new AuthFlowError("sign_in_required", "Nobody is signed in, or the sign-in has ended. Sign in again.");
    },
    signOut: () => client.call((core, host, options) => core.signOut(host, options)),
    fetch: createApi(client, { stored, signIn: refuseSignIn ?? signIn }),
  };
}
