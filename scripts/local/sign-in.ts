// Signs this terminal in to the local server. It draws no QR code, as no phone could reach that.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { decodeJwt } from "jose";
import type { LocalServer } from "../../pkg/cli/project/local/server.ts";
import { root } from "../shell.ts";

/** A host's own token names nobody. */
function accountOf(token: string): string | undefined {
  try {
    const { email, sub } = decodeJwt<{ email?: string }>(token);
    return email ?? sub;
  } catch {
    return undefined;
  }
}

export async function signIn({ issuer, clientId = "demo-cli" }: LocalServer, data: string): Promise<void> {
  const client: typeof import("../../pkg/client/index.ts") = await import(
    pathToFileURL(join(root, "dist/client/index.js")).href
  );
  const { access_token, scope } = await client
    .createDeviceFlow({
      issuer,
      clientId,
      // The token is worth nothing without the data folder, so it lives there too.
      store: client.createFsAuthStore({ path: join(data, "postern/auth.json") }),
      deviceName: "npm start",
      onCodeIssued({ user_code, verification_uri, verification_uri_complete = verification_uri }) {
        console.error(`\n  Open  ${verification_uri_complete}\n  Code  ${user_code}\n`);
        console.error("Waiting for approval. Any email address will do, and its mail is printed here.");
      },
    })
    .run();
  const account = accountOf(access_token);
  console.log(`Signed in${account ? ` as ${account}` : ""} at ${issuer}${scope ? ` (${scope})` : ""}`);
}
