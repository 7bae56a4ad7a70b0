// Whose token a variable or a workload has, and so where it may go.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { folder } from "../harness/scratch.js";
import { acme, home, issuer, jwt, NODE_20, POSTERN, recordAt } from "./scene.js";

const [one, two] = [await issuer(), await issuer()];
const API = "https://api.example/mcp";
const found = () =>
  recordAt(one.origin, {}, { resource: API, learnt: { url: API, issuer: one.origin, resource: API } });

async function password(at, url) {
  const [helper, { protocol, host }] = [at.start("git-credential", "get"), new URL(url)];
  helper.child.stdin.end(`protocol=${protocol.slice(0, -1)}\nhost=${host}\n\n`);
  return /^password=(.*)/m.exec((await helper.ended).stdout)?.[1];
}

test("under exec, a flag that names another server or profile gets that one's token", async () => {
  const at = home();
  at.write(recordAt(one.origin, { access_token: "of-one" }));
  at.write(recordAt(two.origin, { access_token: "of-two" }), "two");
  const inner = async (...flags) => (await at.run("exec", NODE_20, POSTERN, "token", ...flags)).stdout;
  assert.deepEqual([await inner("--profile", "two"), await inner("--issuer", two.origin)], ["of-two\n", ""]);
  const given = at.with({ POSTERN_TOKEN: "given", POSTERN_ISSUER: one.origin, POSTERN_PROFILE: "two" });
  assert.equal((await given.run("token", "--issuer", `${one.origin}/`, "--profile", "Two")).stdout, "given\n");
});

test("exec does not pass on an issuer that its token is not from", async () => {
  const at = home({ env: { POSTERN_ISSUER: two.origin } });
  at.write(found());
  assert.equal((await at.run("exec", "sh", "-c", "echo $POSTERN_TOKEN $POSTERN_ISSUER")).stdout, "at-0\n");
});

test("a token that names another issuer does not go to the profile's server", async () => {
  const at = home();
  at.write(recordAt(one.origin));
  const [own, foreign] = [one, two].map(({ origin }) => jwt({ iss: origin }));
  const sent = (POSTERN_TOKEN) => password(at.with({ POSTERN_TOKEN }), one.origin);
  assert.deepEqual([await sent(own), await sent(foreign)], [own, undefined]);
});

test("a profile's resource is not taken for the server", async () => {
  const at = home({ env: { POSTERN_TOKEN: "given" } });
  at.write(recordAt(one.origin, {}, { resource: two.origin, learnt: { url: two.origin, issuer: one.origin } }));
  const { stderr } = await at.run("pair");
  assert.deepEqual(two.to("/pair/start"), []);
  assert.match(stderr, /needs POSTERN_ISSUER/);
});

test("what a profile chose for its server is not used at another, and a workload follows the profile", async () => {
  const at = home({ script: acme({ issuer: one.origin, clientId: "cli", resource: "urn:usual" }), name: "acme" });
  await at.run("login", "--profile", "two", "--issuer", two.origin, "--resource", API);
  const env = { ACME_PROFILE: "two", ACME_ISSUER: one.origin, ACME_TOKEN: "of-one" };
  const identity = `${at.folder}/identity`;
  writeFileSync(identity, jwt({}));
  await at.run("token", "--profile", "two", "--token-file", identity);
  const traded = [one, two].map((it) => it.to("/token").filter(({ params }) => params.assertion).length);
  assert.deepEqual([await password(at.with(env), API), traded], [undefined, [0, 1]]);
});

test("a workload needs no home folder, unless it names a profile", async () => {
  const [identity, script] = [join(folder(), "identity"), acme({ issuer: one.origin })];
  writeFileSync(identity, jwt({}));
  const token = (...flags) => home({ script, config: identity }).run("token", "--token-file", identity, ...flags);
  assert.deepEqual([(await token()).stdout, (await token("--profile", "two")).stdout], ["at-1\n", ""]);
});
