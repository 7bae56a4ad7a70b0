// `git-credential`, as Git itself drives it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { launch, times } from "../harness/scratch.js";
import { acme, home, issuer, jwt, NODE_20, POSTERN, recordAt } from "./scene.js";

const [server, other] = [await issuer(), await issuer()];

/** The password that Git ends up with. It opens no connection for this. */
async function fill(at, url, { script = POSTERN, flags = "", verb = "fill", more = "" } = {}) {
  const quiet = { GIT_TERMINAL_PROMPT: "0", GIT_ASKPASS: "", GIT_CONFIG_NOSYSTEM: "1", GIT_CONFIG_GLOBAL: "/dev/null" };
  const helper = `credential.helper=!${NODE_20} ${script} git-credential ${flags}`;
  const git = launch("git", ["-c", "credential.helper=", "-c", helper, "credential", verb], {
    env: { ...at.env, ...quiet },
  });
  git.child.stdin.end(`url=${url}\n${more}\n`);
  return /^password=(.*)/m.exec((await git.ended).stdout)?.[1];
}

test("Git gets a fresh token for the server and the resource, and for no host that only a token names", async () => {
  const [at, access_token] = [home(), jwt({ aud: "https://audience.example" })];
  at.write(recordAt(server.origin, { access_token }, { resource: "https://api.example/v1" }));
  const urls = [
    `${server.origin}/a.git`,
    "https://API.example:443/b",
    "https://audience.example",
    "http://api.example",
  ];
  urls.push("https://api.example:8443", "https://sub.api.example", "https://api.example@other.example", other.origin);
  assert.deepEqual(await times(8, (n) => fill(at, urls[n])), [access_token, access_token, ...Array(6).fill(undefined)]);
  await fill(at, server.origin, { verb: "reject", more: `username=u\npassword=${access_token}\n` });
  assert.equal(at.read().token.access_token, access_token);
  at.write(recordAt(server.origin, { expires_at: 1 }));
  assert.equal(await fill(at, server.origin), "at-1");
});

test("a server that was learnt from a resource is no host of the profile's", async () => {
  const [at, url] = [home(), "https://api.example/mcp"];
  const learnt = { url, issuer: server.origin, resource: url, clientId: "cli" };
  at.write(recordAt(server.origin, {}, { resource: url, learnt }));
  assert.deepEqual([await fill(at, "https://api.example"), await fill(at, server.origin)], ["at-0", undefined]);
  // The resource's own name for itself is not always the URL that was typed.
  at.write(recordAt(server.origin, {}, { resource: url, learnt: { ...learnt, url: `${url}/v1` } }));
  assert.equal(await fill(at, server.origin, { flags: `--resource ${url}` }), undefined);
});

test("hosts that the program or the person named count for that server's sign-in alone", async () => {
  const script = acme({ issuer: server.origin, clientId: "cli", gitHosts: ["git.example"] });
  const at = home({ script, name: "acme" });
  const both = () => times(2, (n) => fill(at, ["https://git.example", "https://own.example"][n], { script }));
  await at.run("login", "--git-host", "Own.example");
  assert.deepEqual(await both(), ["at-1", "at-1"]);
  assert.equal(await fill(at.with({ ACME_TOKEN: "given" }), "https://git.example", { script }), "given");
  await at.run("login", "--issuer", other.origin);
  assert.deepEqual(await both(), [undefined, undefined]);
  assert.equal(await fill(at, "https://own.example", { script, flags: "--git-host own.example" }), "at-1");
  for (const host of ["http://git.example", "*.example"])
    assert.equal((await at.run("login", "--git-host", host)).status, 2);
});
