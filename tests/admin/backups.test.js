import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { decodeJwt, decodeProtectedHeader } from "jose";
import { addTotp, byPassword, isSignedIn, member, PASSWORD, tokenOf, totp } from "../harness/accounts.js";
import { Agent, REDIRECT } from "../harness/agent.js";
import { addPasskey, byPasskey } from "../harness/authenticator.js";
import { hooked } from "../harness/neighbours.js";
import { eventually, folder, freePort, output, root, times } from "../harness/scratch.js";
import { launchServer, MEDDLED, PROBED, startServer } from "../harness/server.js";
import { provider, throughProvider } from "../upgrade/deployment.js";
import { ADMIN, asRobot, caller, OPERATED, ownToken, signedInTerminal, startOperated, terminal } from "./scene.js";

const CROWD = 130;
const saved = (text) => {
  const path = join(folder(), "backup.jsonl");
  writeFileSync(path, text);
  return path;
};
const asRobotIn = async (server) => {
  const postern = terminal({ POSTERN_ISSUER: server.issuer, POSTERN_TOKEN: (await asRobot(server)).token });
  return (...args) => postern("admin", ...args).ended;
};

const old = await startOperated();
const [ann, bob, gone] = [
  await member(old.server, "ann@example.com"),
  await old.server.person(),
  await old.server.person(),
];
const [passkey, annsApp] = [await addPasskey(ann), await addTotp(ann)];
const [annsTokens, bobsTokens] = [await ann.tokens(), await times(55, () => bob.tokens())];
const linked = (await throughProvider(old.server, "sub-1", "linked@example.com")).reply.json.account_id;
await old.admin.post("/auth/change-password", { new_password: PASSWORD });
const adminsApp = await addTotp(old.admin);
await old.api("PATCH", `/users/${ann.id}`, { roles: ["editor"] });
await old.api("DELETE", `/users/${gone.id}`);
await old.api("POST", "/users", { email: "guest@example.com" });
const invitation = tokenOf(await old.server.mailTo("guest@example.com"));
const { client_secret } = (await old.api("POST", "/clients", { id: "job", confidential: true })).json;
await old.api("POST", "/clients", { id: "retired" });
await old.api("DELETE", "/clients/retired");
const registered = (
  await bob.post("/oauth/register", JSON.stringify({ redirect_uris: [REDIRECT], token_endpoint_auth_method: "none" }))
).json;
const exporting = await signedInTerminal(old.admin);
await exporting(
  "import",
  saved(["email", ...Array.from({ length: CROWD }, (_, n) => `c${n}@crowd.example`)].join("\n")),
);
const exported = await exporting("export");
const [file, lines] = [saved(exported.stdout), exported.stdout.trimEnd().split("\n")];
const ACCOUNTS = CROWD + 5;

test("an export is readable but for its secrets, and is audited", async () => {
  assert.match(exported.stderr, new RegExp(`Exported accounts: ${ACCOUNTS}, grants: 57, clients: 3`));
  const { email, roles, sealed } = lines.map((line) => JSON.parse(line)).find(({ id }) => id === ann.id);
  assert.deepEqual([email, roles], [ann.email, ["editor"]]);
  for (const text of [exported.stdout, Buffer.from(sealed, "base64url").toString()]) {
    for (const secret of ["$argon2", annsApp.secret, client_secret, '"salt"', gone.id])
      assert.ok(!text.includes(secret), secret);
  }
  await eventually(async () =>
    (await old.api.all("events", { limit: 500 })).some((it) => it.detail === "export" && it.actorId === old.admin.id),
  );
  await old.server.stop();
});

test("a file that is cut, edited or of another root secret is refused, and nothing is written", async () => {
  const { server, api } = await startOperated();
  const run = await asRobotIn(server);
  const other = (await (await asRobot(server))("GET", "/export")).json.lines;
  const last = lines.length - 1;
  const spoilt = [
    [lines.slice(0, -1), /cut off after line/],
    [[lines.join("\n").slice(0, -100)], /has been edited or cut/],
    [lines.slice(1), /Line 1 is not the first line/],
    [lines.toSpliced(last - 2, 1), /is missing or out of place/],
    [lines.map((line) => line.replace('"roles":["editor"]', '"roles":["admin"]')), /has been edited/],
    [lines.with(1, other[1]), /Line 2 .* from another export/],
    [[...lines, lines[5]], /comes after the export's last line/],
    [lines.with(0, lines[0].replace('"version":1', '"version":2')), /has version 2/],
  ];
  for (const [all, problem] of spoilt) {
    const { status, stderr } = await run("import", saved(all.join("\n")));
    assert.match(stderr, problem);
    assert.equal(status, 1);
  }
  // The server does not rely on the command to send the whole file first.
  const { next_cursor } = (await api("POST", "/import", { lines: lines.slice(0, -1) })).json;
  assert.equal((await api("POST", "/import", { lines: lines.slice(0, 20), cursor: next_cursor })).status, 400);
  const dry = JSON.parse((await run("import", file, "--dry-run", "--json", "--with-grants")).stdout);
  assert.deepEqual([dry.account, dry.grant.added], [{ added: ACCOUNTS - 1, kept: 0, conflict: 1 }, 57]);
  assert.deepEqual([(await api.all("users")).length, (await api("GET", "/clients/job")).status], [1, 404]);
  await server.restart({ ROOT_SECRET: "another root secret, with no previous one" });
  assert.match((await (await asRobotIn(server))("import", file)).stderr, /another ROOT_SECRET/);
  await server.stop();
});

test("a restore that is killed half way is finished by running it again, and everything works", async (t) => {
  const [port, data] = [await freePort(), folder()];
  const doomed = await launchServer(OPERATED, { port, data });
  const importer = new Agent(`http://localhost:${port}`);
  await importer.post("/auth/login/email", { email: ADMIN });
  await importer.post("/auth/login/code", { code: JSON.parse(readFileSync(join(data, "outbox.jsonl"), "utf8")).code });
  const [run, api] = [await signedInTerminal(importer), caller(importer)];
  const cutOff = run.postern("admin", "import", file);
  await eventually(async () => (await api("GET", "/users")).json.users?.length > 10);
  await Promise.all([doomed.stop("SIGKILL"), cutOff.stop("SIGKILL")]);

  const server = await startServer(OPERATED, { port, data, outside: provider, ...MEDDLED });
  const resumed = await run("import", file, "--json");
  const { account } = JSON.parse(resumed.stdout);
  assert.deepEqual(
    [resumed.status, account.added + account.kept, account.added > 0, account.kept > 0],
    [0, ACCOUNTS, true, true],
  );

  await t.test("passwords, authenticator apps, passkeys, links, invitations, clients and keys", async () => {
    for (const [email, app, id] of [
      [ann.email, annsApp, ann.id],
      [ADMIN, adminsApp, old.admin.id],
    ]) {
      const agent = await byPassword(server, email);
      assert.equal((await agent.post("/auth/mfa", { code: totp(app.secret, 1) })).json.account_id, id);
    }
    assert.equal((await byPasskey(server.agent(), passkey)).reply.json.account_id, ann.id);
    assert.equal((await throughProvider(server, "sub-1", "renamed@example.com")).reply.json.account_id, linked);
    assert.equal((await server.agent().post("/auth/invite", invitation)).json.step, "new_password");
    assert.equal((await ownToken(server.agent(), { client_id: "job", client_secret })).status, 200);
    assert.equal((await api("POST", "/clients", { id: "retired" })).status, 409);
    const person = await server.person(bob.email);
    assert.equal((await person.exchange(await person.code({ client_id: registered.client_id }))).status, 200);
    const { keys } = (await person.get("/.well-known/jwks.json")).json;
    assert.ok(keys.some(({ kid }) => kid === decodeProtectedHeader(annsTokens.access_token).kid));
  });

  await t.test("the account that imported has given way, and is good for nothing else", async () => {
    const users = await eventually(async () => {
      const all = await api.all("users", { limit: 500 });
      return all.length === ACCOUNTS && all;
    });
    assert.deepEqual(
      users.filter(({ email }) => email === ADMIN).map(({ id }) => id),
      [old.admin.id],
    );
    assert.deepEqual(
      [await isSignedIn(importer), (await importer.approve(await importer.start())).status],
      [false, 401],
    );
    assert.equal((await api("DELETE", `/users/${ADMIN}`)).status, 400);
  });

  const refresh = async (tokens) => (await server.agent().refresh(tokens)).status;
  await t.test("grants come back only when they are asked for, with a warning", async () => {
    assert.equal(await refresh(annsTokens), 400);
    await api("POST", `/users/${ann.id}/revoke`);
    const { stderr, stdout } = await run("import", file, "--with-grants");
    assert.match(stderr, /revoked since work again/);
    assert.match(stdout, /grants\t56 added, 1 left as they are/);
    assert.deepEqual(
      [await refresh(annsTokens), ...(await Promise.all(bobsTokens.map(refresh)))],
      [400, ...Array(55).fill(200)],
    );
  });

  await t.test("a repeat undoes nothing that has changed since", async () => {
    await api("PATCH", `/users/${ann.id}`, { roles: [] });
    await api("DELETE", `/users/${linked}`);
    await api("DELETE", "/clients/job");
    await api("DELETE", `/clients/${registered.client_id}`);
    await api("POST", `/users/${bob.id}/revoke`, { id: decodeJwt(bobsTokens[0].access_token).grant_id });
    // By now the mark of that revocation has gone.
    await server.probe(`clock?ahead=${2 * 3600_000}`);
    await (await server.miniflare.getDurableObjectNamespace("ACCOUNT_OBJECTS")).getByName(bob.id).ring();
    assert.match(
      (await run("import", file)).stderr,
      /needs a recent sign-in.*postern login --force --scope postern:admin --max-age 0/,
    );
    const { dry_run, ...counts } = JSON.parse(
      (await (await asRobotIn(server))("import", file, "--with-grants", "--json")).stdout,
    );
    assert.deepEqual(
      Object.values(counts).map(({ added, conflict }) => added + conflict),
      [0, 0, 0, 0],
    );
    assert.deepEqual([(await api("GET", `/users/${ann.id}`)).json.roles, await refresh(bobsTokens[0])], [[], 400]);
  });

  await t.test("a day later the importing account is gone, and the restored one stays", async () => {
    const { sub } = decodeJwt((await run.postern("token").ended).stdout);
    await server.probe(`clock?ahead=${23 * 3600_000}`);
    await (await server.miniflare.getDurableObjectNamespace("ACCOUNT_OBJECTS")).getByName(sub).ring();
    assert.equal((await api("GET", "")).status, 401);
    assert.equal((await (await asRobot(server))("GET", `/users/${ADMIN}`)).json.id, old.admin.id);
  });
  await server.stop();
});

test("somebody who has signed up meanwhile is not overwritten, and no request nears the limit on hops", async () => {
  const server = await startServer(OPERATED, PROBED);
  const [newcomer, robot] = [await server.person(ann.email), await asRobot(server)];
  const run = await asRobotIn(server);
  const { status, stderr } = await run("import", saved(`\ufeff${lines.join("\r\n")}\r\n\r\n`));
  assert.match(stderr, new RegExp(`account ann@example.com: left out, as its address now belongs to ${newcomer.id}`));
  assert.deepEqual([status, await isSignedIn(newcomer)], [1, true]);
  await robot("DELETE", `/users/${newcomer.id}`);
  assert.match(
    (await run("import", saved(Buffer.from(`\ufeff${exported.stdout}`, "utf16le")))).stdout,
    /accounts\t1 added/,
  );

  const { next_cursor: cursor } = (await robot("POST", "/import", { lines })).json;
  const { hops } = await server.cost(async () =>
    assert.ok((await robot("POST", "/import", { lines, cursor })).json.taken < lines.length),
  );
  assert.ok(hops < 1000 && (await server.cost(() => robot("GET", "/export"))).hops < 1000);
  const admin = await byPassword(server, ADMIN);
  await admin.post("/auth/mfa", { code: totp(adminsApp.secret, 1) });
  assert.match((await caller(admin)("POST", "/import", { lines, cursor })).text, /your own next_cursor/);
  await server.stop();
});

for (const fault of ["call=restore", "call=restore&after=1", "call=give_way&after=1", "call=claim"]) {
  test(`a restore that is cut off (${fault}) loses no account to whoever signs in meanwhile`, async () => {
    const { server, api } = await startOperated({}, PROBED);
    const { next_cursor: cursor } = (await api("POST", "/import", { lines })).json;
    const own = lines.filter((line) => [ann.id, old.admin.id].includes(JSON.parse(line).id));
    await server.probe(`fault?${fault}`);
    for (const line of own) await api("POST", "/import", { lines: [line], cursor });
    await server.probe("fault");
    const [again, newcomer] = [await server.person(ADMIN), await server.person(ann.email)];
    // Ann is asked for her second factor if her address leads to her old account already.
    assert.notEqual(newcomer.id, ann.id);
    if (newcomer.id) await caller(again)("DELETE", `/users/${newcomer.id}`);
    const { next_cursor } = (await caller(again)("POST", "/import", { lines })).json;
    const { results } = (await caller(again)("POST", "/import", { lines: own, cursor: next_cursor })).json;
    assert.deepEqual(
      results.filter(({ outcome }) => outcome === "conflict"),
      [],
    );
    for (const [email, id] of [
      [ann.email, ann.id],
      [ADMIN, old.admin.id],
    ]) {
      const { json } = await caller(again)("GET", `/users/${email}`);
      assert.deepEqual([json.id, json.factors], [id, ["totp"]]);
    }
    await server.stop();
  });
}

test("only a new account gives way, and it can be ended, and opens no new session", async () => {
  const { server, admin, wait } = await startOperated(
    { SIGN_IN: { allow: ["*"], admins: [ADMIN, ann.email] } },
    MEDDLED,
  );
  const restore = async (call, id) => {
    const { next_cursor: cursor } = (await call("POST", "/import", { lines })).json;
    const reply = await call("POST", "/import", { lines: lines.filter((line) => JSON.parse(line).id === id), cursor });
    return reply.json.results[0].outcome;
  };
  const key = await addPasskey(admin);
  await server.person(ann.email);
  assert.equal(await restore(caller(admin), old.admin.id), "added");
  assert.notEqual((await byPasskey(server.agent(), key)).reply.json.step, "done");
  const { next_cursor: cursor } = (await caller(admin)("POST", "/import", { users: [] })).json;
  await wait(601);
  assert.match((await caller(admin)("POST", "/import", { users: [], cursor })).text, /from the last 10 minutes/);
  await (await asRobot(server))("POST", `/users/${ADMIN}/revoke`);
  assert.equal((await caller(admin)("GET", "")).status, 403);
  await wait(8 * 86_400);
  assert.equal(await restore(caller(await server.person(ann.email)), ann.id), "conflict");
  await server.stop();
});

test("the grants of a host's users are still found after a restore", async () => {
  const settings = { ...OPERATED, ...(await hooked({ resolveUserSession: () => ({ accountId: "7" }) })) };
  const [source, target] = [await startServer(settings), await startServer(settings)];
  await source.agent().tokens();
  const [{ lines }, robot] = [(await (await asRobot(source))("GET", "/export")).json, await asRobot(target)];
  const { next_cursor: cursor } = (await robot("POST", "/import", { lines })).json;
  await robot("POST", "/import", { lines, cursor, with_grants: true });
  assert.match((await robot("GET", "/export")).json.lines.join(), /"account_id":"7"/);
  await Promise.all([source.stop(), target.stop()]);
});

test("what release 0.1.0 stored is listed, exported and restored", async () => {
  const [home, data] = [join(root, "tests/fixtures/0.1.0-full"), folder()];
  const held = JSON.parse(readFileSync(join(home, "held.json"), "utf8"));
  await output("tar", ["-xzf", join(home, "data.tar.gz"), "-C", data]);
  const settings = { ...OPERATED, ROOT_SECRET: readFileSync(join(data, "root-secret"), "utf8").trim() };
  const [source, target] = [await startServer(settings, { data }), await startServer(settings)];
  const robot = await asRobot(source);
  const ids = (await robot("GET", "/users")).json.users.map(({ id }) => id);
  for (const { id } of [held, held.linked, held.admin, ...held.addresses]) assert.ok(ids.includes(id), id);
  const [unnamed] = (await robot.all("clients")).filter(({ source }) => source === "registered");
  assert.equal((await robot("GET", `/clients/${unnamed.id}`)).status, 200);
  const backup = saved((await (await asRobotIn(source))("export")).stdout);
  assert.equal((await (await asRobotIn(target))("import", backup, "--with-grants")).status, 0);
  assert.deepEqual(
    (await (await asRobot(target))("GET", "/users")).json.users.map(({ id }) => id),
    ids,
  );
  const agent = await byPassword(target, held.mfa.email);
  assert.equal((await agent.post("/auth/mfa", { code: totp(held.mfa.secret, 1) })).json.step, "done");
  assert.equal((await agent.refresh(held.registered, { client_id: held.registered.client_id })).status, 200);
});
