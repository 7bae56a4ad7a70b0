// An API on the zone of its auth server. A fetch from here to a route of that zone would not reach the Worker behind it.
import { env } from "cloudflare:workers";
import { createGuard } from "@postern/auth/guard";

const guard = createGuard({
  issuer: env.ISSUER,
  audience: env.RESOURCE,
  fetch: (url, init) => env.AUTH.fetch(url, init),
});

export default {
  fetch: guard.protect((_request, auth) => Response.json({ account: auth.subject })),
};
