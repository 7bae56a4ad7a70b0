// A sign-in in two steps, for a program that cannot wait, against the real server.
import assert from "node:assert/strict";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { clients, otherThan } from "../far/scene.js";
import { times } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";
import { home, recordAt } from "./scene.js";

const server = await startServer(clients());
const person = await server.person();
const begin = (at, client, ...flags) =>
  at.json("login", "--no-wait", "--issuer", server.issuer, "--client-id", client, ...flags);

test("the first step prints no device code and harms no sign-in, and either step may be taken twice", async () => {
  const at = home();
  at.write(recordAt("https://earlier.example"));
  const begun = await begin(at, "open", "--scope", "profile");
  const notes = join(at.folder, "auth.notes.json");
  const { device_code } = JSON.parse(readFileSync(notes, "utf8")).pending.started.reply;
  assert.deepEqual([JSON.stringify(begun).includes(device_code), statSync(notes).mode & 0o777], [false, 0o600]);
  assert.equal(begun.verification_uri_complete, `${server.issuer}/device?user_code=${begun.user_code}`);
  assert.equal((await begin(at, "open", "--scope", "profile")).user_code, begun.user_code);
  assert.equal((await at.json("login", "--resume", "--no-wait")).error, "authorization_pending");
  assert.equal(at.read().token.access_token, "at-0");

  await person.approve(begun);
  for (const { account, scope } of [
    ...(await times(2, () => at.json("login", "--resume"))),
    await at.json("login", "--resume"),
  ]) {
    assert.deepEqual([account, scope], [person.email, "profile"]);
  }
  assert.ok(!readFileSync(notes, "utf8").includes(device_code));
  assert.equal((await begin(at, "open")).signed_in, true);
});

test("with no terminal it asks for nothing, and takes the digits of a far approval by flag", async () => {
  const at = home();
  const begun = await begin(at, "cli", "--profile", "agent");
  const resume = (...flags) => at.json(...begun.resume.split(" ").slice(1), ...flags);
  const digits = (await person.approve(begun)).json.confirmation_code;
  assert.match((await resume()).message, /^confirmation_required: .*--profile agent --code DIGITS/);
  assert.match((await resume("--code", "12345")).message, /six digits/);
  for (const n of [0, 1]) assert.match((await resume("--code", otherThan(digits, n))).message, /not the code/);
  assert.equal((await resume("--code", `${digits.slice(0, 3)} ${digits.slice(3)}`)).profile, "agent");
});

test("at a terminal the second step asks for the digits, and status says where the token is", async () => {
  const at = home();
  const digits = (await person.approve(await begin(at, "cli"))).json.confirmation_code;
  const resumed = at.inTerminal("login", "--resume");
  await resumed.prints(/Type the six digits/);
  resumed.child.stdin.write(`${digits}\n`);
  assert.equal((await resumed.ended).status, 0);
  assert.match(
    (await at.inTerminal("status").ended).stdout,
    /Signed in.*\s+The token is in the plain file .*auth\.json/,
  );
});

test("a denial or a logout ends the wait", async () => {
  const at = home();
  await person.deny(await begin(at, "open"));
  assert.equal((await at.json("login", "--resume")).error, "access_denied");
  await person.approve(await begin(at, "open"));
  await at.run("logout");
  assert.match((await at.json("login", "--resume")).message, /No sign-in is waiting/);
  assert.equal((await at.run("login", "--resume")).status, 1);
  at.write(recordAt(server.issuer, { expires_at: 1, refresh_token: undefined }));
  assert.equal((await at.run("login", "--resume")).status, 1);
});
