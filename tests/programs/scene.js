// Other people's OpenID Connect programs are on 127.0.0.1 and Postern on localhost, so each is another site to the other.
import { once } from "node:events";
import { createServer } from "node:https";
import { UNHURRIED } from "../harness/accounts.js";
import { press, sees, signIn } from "../harness/browser.js";
import { atEnd, output } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";

export const SECRET = "f3a1c07be5d94c62a8d1e07b5c39f4a6";
export const EMAIL = "ada@example.com";

export const startFor = (client, settings) =>
  startServer({
    ...settings,
    ...UNHURRIED,
    CLIENTS: [{ name: "The site", scopes: ["openid", "profile", "email"], secret_var: "API_SECRET", ...client }],
    API_SECRET: SECRET,
    SCOPES: null,
  });

/** Serves https on loopback, where the browser finds every host under acme.example. Gives the port. */
export async function listenSecurely(handler) {
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -subj /CN=acme.example";
  const pem = await output("openssl", request.split(" "));
  const server = createServer({ key: pem, cert: pem }, handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  atEnd(() => server.close().closeAllConnections());
  return server.address().port;
}

/** From the sign-in page to the program's own. */
export async function signInAndApprove(page, server) {
  await signIn(page, server, EMAIL);
  await sees(page, /The site/);
  await press(page, "Approve");
}

export const jsonAt = async (page, url) => (await page.goto(url)).json();
export const isSignedInAt = async (page, server) =>
  (await (await page.request.get(`${server.issuer}/auth/status`)).json()).authenticated;
