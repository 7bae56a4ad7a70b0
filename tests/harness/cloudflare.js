// As much of Cloudflare's API as `wrangler deploy` needs, on loopback. It keeps each Worker's bindings.
import { buffer, json } from "node:stream/consumers";
import { listen } from "./scratch.js";

const VERSION = "11111111-2222-3333-4444-555555555555";
const isSecret = ({ type }) => type === "secret_text";
const failure = (status, code, message) => ({ status, errors: [{ code, message }] });

/** `workers` has the bindings of each "account/name". `uploads` lists those that were deployed, and `domains` where. */
export async function startCloudflare(workers, { accounts = ["main"], failing, source = "wrangler", isIdle } = {}) {
  const [uploads, domains] = [[], []];

  async function upload(key, request) {
    const form = await new Response(await buffer(request), { headers: request.headers }).formData();
    const { bindings, keep_bindings = [] } = JSON.parse(form.get("metadata"));
    const sent = bindings.filter(({ type }) => type !== "inherit");
    const isKept = (old) => keep_bindings.includes(old.type) && !sent.some(({ name }) => name === old.name);
    workers[key] = [...(workers[key] ?? []).filter(isKept), ...sent];
    uploads.push(key);
    return { result: { id: VERSION, deployment_id: VERSION, resources: { script: {} } } };
  }

  async function answer(request) {
    const path = request.url.split("?")[0];
    if (failing?.test(path)) return failure(403, 10000, "Authentication error");
    if (path === "/accounts") return { result: accounts.map((id) => ({ id, name: id })) };
    if (path === "/memberships") return { result: accounts.map((id) => ({ account: { id, name: id } })) };
    if (path.endsWith("/workers/subdomain")) return { result: { subdomain: "example" } };
    if (path.endsWith("/workers/scripts")) return { result: [] };
    const [, account, kind, name, rest] = /^\/accounts\/(\w+)\/workers\/(\w+)\/([^/]+)(.*)/.exec(path) ?? [];
    if (!name) return failure(404, 7003, `No route for ${path}`);
    const key = `${account}/${name}`;
    if (["PUT ", "POST /versions"].includes(`${request.method} ${rest}`)) return upload(key, request);
    const bindings = workers[key];
    if (!bindings) return failure(404, 10007, "This Worker does not exist on your account.");
    if (kind === "services") return { result: { default_environment: { script: { tag: name } } } };
    if (kind === "workers") return { result: { subdomain: { enabled: true, previews_enabled: true } } };
    if (rest === "/domains/records") domains.push(...(await json(request)).origins.map(({ hostname }) => hostname));
    const results = {
      "/domains/changeset": { added: [], removed: [], updated: [], conflicting: [] },
      "/secrets": bindings.filter(isSecret).map(({ name, type }) => ({ name, type })),
      "/deployments": {
        deployments: isIdle ? [] : [{ id: VERSION, versions: [{ version_id: VERSION, percentage: 100 }] }],
      },
      [`/versions/${VERSION}`]: { id: VERSION, metadata: { source }, resources: { bindings } },
    };
    return { result: results[rest] ?? {} };
  }

  const url = await listen(async (request, response) => {
    const { status = 200, result = null, errors = [] } = await answer(request);
    response.writeHead(status, { "content-type": "application/json" });
    response.end(JSON.stringify({ success: status === 200, result, errors, messages: [] }));
  });
  return { url, uploads, domains };
}
