// The app that the host examples share: it has users, a sign-up page and API keys, and knows nothing of OAuth.

/** @type {Map<string, string>} */
const sessions = new Map();
/** @type {Map<string, string>} */
const keys = new Map();

/** @type {import("@postern/auth/server").Hooks} */
export const hooks = {
  resolveUserSession(request) {
    const accountId = sessions.get(/\bsession=([\w-]+)/.exec(request.headers.get("cookie") ?? "")?.[1] ?? "");
    return accountId ? { accountId } : null;
  },
  onAnonymousVisitor: ({ resumeUrl }) =>
    Response.redirect(new URL(`/signup?next=${encodeURIComponent(resumeUrl)}`, resumeUrl)),
  issueAccessToken({ accountId, pendingId }) {
    if (!keys.has(pendingId)) keys.set(pendingId, `key_${encodeURIComponent(accountId)}_${crypto.randomUUID()}`);
    return { token: keys.get(pendingId) ?? "", expiresIn: 365 * 86_400 };
  },
};

/** @type {import("@postern/auth/server").ClientOptions[]} */
export const clients = [
  {
    id: "cli",
    name: "Acme CLI",
    scopes: ["read"],
    redirectUris: ["http://127.0.0.1/callback"],
    farApproval: "confirm",
  },
];

/** @type {(request: Request) => Promise<Response>} It takes anybody's word for their name. Yours will not. */
export async function signUp(request) {
  if (request.method === "GET") {
    const form = '<form method="post"><label>Name <input name="name"></label> <button>Sign up</button></form>';
    return new Response(form, { headers: { "content-type": "text/html" } });
  }
  const session = crypto.randomUUID();
  sessions.set(session, new URLSearchParams(await request.text()).get("name") ?? "");
  const next = new URL(new URL(request.url).searchParams.get("next") ?? "/", request.url);
  const location = next.origin === new URL(request.url).origin ? next.href : "/";
  return new Response(null, {
    status: 303,
    headers: { location, "set-cookie": `session=${session}; Path=/; HttpOnly; SameSite=Lax` },
  });
}
