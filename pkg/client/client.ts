// One program's options and store, as each call to the Rust client takes them.
import type { Host, Options } from "../../build/client/core_bg.js";
import { headerOf } from "./client-key.ts";
import { type Core, loadCore } from "./core.ts";
import { ownKey } from "./dpop.ts";
import { AuthFlowError } from "./error.ts";
import { createHost } from "./host.ts";
import type { AnyOptions } from "./options.ts";
import { createMemoryAuthStore } from "./stores/memory.ts";
import type { AuthStore } from "./stores/store.ts";
import { LONGEST_TIMER } from "./waiting.ts";

/** Each option has to be named, so that one that Rust adds or renames cannot be forgotten here. */
type EveryOption = { [Name in keyof Required<Options>]: Options[Name] };

export class Client {
  readonly options: AnyOptions;
  private readonly method: Options["method"];
  private readonly store: AuthStore;
  private discovered?: unknown;

  /** `method` wins over the one in the options. */
  constructor(options: AnyOptions, method?: Options["method"]) {
    if (typeof options !== "object" || options === null) {
      throw new AuthFlowError("invalid_config", "Pass an object of options, with at least issuer and clientId.");
    }
    this.options = options;
    this.method = method;
    this.store = options.store ?? createMemoryAuthStore();
  }

  async call<T>(work: (core: Core, host: Host, options: Options) => Promise<T>): Promise<T> {
    const host = createHost(this.options, this.store, (metadata) => {
      this.discovered = metadata;
    });
    return work(await loadCore(), host, await this.plainOptions());
  }

  private async plainOptions(): Promise<Options> {
    const given = this.options;
    const options: EveryOption = {
      host: given.host,
      issuer: given.issuer,
      authorizeEndpoint: given.authorizeEndpoint,
      deviceEndpoint: given.deviceEndpoint,
      tokenEndpoint: given.tokenEndpoint,
      revocationEndpoint: given.revocationEndpoint,
      clientId: given.clientId,
      clientMetadataUrl: given.clientMetadataUrl,
      clientName: given.clientName,
      clientSecret: given.clientSecret,
      clientAuth: given.clientAuth,
      scope: given.scope,
      resource: given.resource,
      extraParams: given.extraParams,
      apiOrigins: given.apiOrigins,
      dpop: given.dpop === true,
      dpopKey: await ownKey(given.dpop),
      clientKey: await headerOf(given.privateKey, given.keyId),
      discovered: this.discovered,
      devicePkce: given.devicePkce,
      deviceName: given.deviceName,
      maxPolls: given.maxPolls,
      timeoutMs: given.timeoutMs && Math.min(given.timeoutMs, LONGEST_TIMER),
      method: this.method ?? given.method,
    };
    // By JSON's rules a `URL` counts as its text, and a parameter that is undefined as left out.
    return JSON.parse(JSON.stringify(options));
  }
}
