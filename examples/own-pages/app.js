// An app whose own routes use Postern's session. Both are on one host name, so the browser sends the cookie to each.
import { createServer } from "node:http";
import { createGuard } from "@postern/auth/guard";
import { createHostHooks, toNodeHandler } from "@postern/auth/server";
import { escaped, hooks, layout } from "./hooks.js";

const { ISSUER: issuer = "http://localhost:8787", PORT: port = "8788" } = process.env;
const { HOST_SECRET: secret = "only for this example, on this machine" } = process.env;
const origin = `http://localhost:${port}`;
const [guard, answerHook] = [
  createGuard({ issuer, audience: origin, sessions: true }),
  createHostHooks({ secret, ...hooks }),
];

/** @type {Map<string, string[]>} */
const notes = new Map();

/** @type {(title: string, main: string) => Response} */
const page = (title, main) => new Response(layout(title, main), { headers: { "content-type": "text/html" } });

/** @type {(request: Request) => Promise<Response>} */
async function answer(request) {
  if (new URL(request.url).pathname === "/postern") return answerHook(request);
  const auth = await guard.check(request);
  if (!auth.ok)
    return auth.status === 401
      ? page("Notes", `<a href="${issuer}/auth/login?next=${origin}">Sign in</a>`)
      : auth.response;
  const own = notes.get(auth.subject) ?? [];
  if (request.method === "POST") {
    notes.set(auth.subject, [...own, new URLSearchParams(await request.text()).get("note") ?? ""]);
    return Response.redirect(origin, 303);
  }
  return page(
    "Your notes",
    `<p>${escaped(auth.claims.email)}, on the ${escaped(auth.claims.plan)} plan</p>
    <ul>${own.map((note) => `<li>${escaped(note)}</li>`).join("")}</ul>
    <form method="post"><label>Note <input name="note"></label><button>Add</button></form>`,
  );
}

createServer(toNodeHandler(answer)).listen(Number(port), "localhost", () => console.log(`Notes is at ${origin}`));
