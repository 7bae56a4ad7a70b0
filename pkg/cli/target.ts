// The flow's options for a command. The Rust client says which sign-in the flags, the environment and the file mean.
import type { Named } from "../../build/client/core_bg.js";
import { loadCore } from "../client/core.ts";
import type { LoginOptions } from "../client/options.ts";
import { createFsAuthStore } from "../client/stores/fs.ts";
import type { Flags } from "./arguments.ts";
import { warn } from "./terminal.ts";

/** Undefined if no server is known. */
export async function optionsOf(
  flags: Flags,
  signal: AbortSignal,
  rule: "target" | "targetOfLogout" = "target",
): Promise<LoginOptions | undefined> {
  const host = flags.host ?? "postern";
  const store = createFsAuthStore({ host });
  const named: Named = {
    issuer: flags.issuer,
    clientId: flags["client-id"],
    scope: flags.scope?.join(" "),
    resource: flags.resource,
    issuerVariable: process.env.POSTERN_ISSUER,
    clientIdVariable: process.env.POSTERN_CLIENT_ID,
  };
  const target = (await loadCore())[rule](named, await store.load({ warn }));
  return (
    target && {
      issuer: target.issuer,
      clientId: target.clientId,
      scope: target.scope,
      resource: target.resource,
      host,
      store,
      signal,
      onWarning: warn,
      clientName: "Postern CLI",
      clientSecret: process.env.POSTERN_CLIENT_SECRET,
      method: flags.device ? "device" : flags.browser ? "browser" : undefined,
    }
  );
}
