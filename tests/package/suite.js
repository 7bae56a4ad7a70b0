// The sign-in suite that every runtime runs.

export const PASSED = "device stored renewed fetched signed-out denied pkce";

export async function suite(client, { issuer, person }) {
  const passed = [];
  const check = (name, holds) => passed.push(holds ? name : `FAILED:${name}`);
  const act = async (action, argument) => (await fetch(`${person}/${action}/${encodeURIComponent(argument)}`)).text();
  const codeOf = (promise) => promise.catch((error) => error instanceof client.AuthFlowError && error.code);
  const values = new Map();
  const options = {
    host: "é",
    issuer,
    clientId: "cli",
    scope: ["profile"],
    store: client.createKeyValueAuthStore(values, { maxValueLength: 200 }),
  };

  const flow = client.createDeviceFlow({ ...options, onCodeIssued: ({ user_code }) => act("approve", user_code) });
  const token = await flow.run();
  check("device", token.scope === "profile");
  const record = await options.store.load();
  check("stored", record.host === "é" && record.token.access_token === token.access_token);
  record.token.expires_at = 1;
  await options.store.save(record);
  check("renewed", (await flow.getAccessToken()) !== token.access_token);
  check("fetched", (await flow.fetch(`${issuer}/.well-known/jwks.json`)).status === 200);
  await flow.signOut();
  await options.store.save(record);
  check("signed-out", (await codeOf(flow.getAccessToken())) === "sign_in_required" && values.size === 0);

  const denied = client.createDeviceFlow({ ...options, onCodeIssued: ({ user_code }) => act("deny", user_code) });
  check("denied", (await codeOf(denied.run())) === "access_denied");
  const app = client.createPkceFlow({
    ...options,
    redirectUri: "com.example.app:/done",
    openBrowser: (url) => act("consent", url),
  });
  check("pkce", (await app.run()).scope === "profile");
  return passed.join(" ");
}
