import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { addTotp, byPassword, isSignedIn, member, tokenOf } from "../harness/accounts.js";
import { addPasskey } from "../harness/authenticator.js";
import { hooked } from "../harness/neighbours.js";
import { eventually, times } from "../harness/scratch.js";
import { PROBED, startServer } from "../harness/server.js";
import { throughProvider } from "../upgrade/deployment.js";
import { ADMIN, asRobot, caller, OPERATED, signedInTerminal, startOperated } from "./scene.js";

const SIGN_IN = { allow: ["*"], admins: [ADMIN, "@root.example"], roles: ["editor", "viewer"], self_service: true };
const { server, admin, api } = await startOperated({ SIGN_IN }, PROBED);
const emails = async (q) => (await api.all("users", { q })).map(({ email }) => email);

test("the list is in pages, each one hop, and the last has no cursor", async () => {
  const all = await times(7, async (n) => (await server.person(`p${n}@pages.example`)).email);
  await eventually(async () => (await emails("@pages.example")).length === 7);
  const found = await api.all("users", { q: "pages.example", limit: 3 });
  assert.deepEqual([found.map(({ email }) => email), found.pages], [all, 3]);
  assert.equal((await api.all("users", { q: "pages.example", limit: 7 })).pages, 1);
  assert.deepEqual(await emails(""), [ADMIN, ...all]);
  // The other is for the session.
  assert.equal((await server.cost(() => api("GET", "/users?q=p"))).hops, 2);
  for (const query of ["limit=0", "limit=many", "cursor=%25"])
    assert.equal((await api("GET", `/users?${query}`)).status, 400);
});

test("a search takes any spelling of an address, its start or its domain, and no wildcard", async () => {
  const { email } = await server.person("zoe@xn--mller-kva.example");
  await eventually(async () => (await emails("zoe")).length);
  for (const q of [" ZOE@Müller.example ", "Zo", "@müller.example", "ｚｏｅ"])
    assert.deepEqual(await emails(q), [email], q);
  for (const q of ["%", "_oe", "' OR 1=1 --", "\0"]) assert.deepEqual(await emails(q), [], q);
});

test("one user is shown with sessions, grants and factors, and with no credential", async () => {
  const person = await member(server);
  await addPasskey(person);
  await addTotp(person);
  await person.tokens();
  const { json, text } = await api("GET", `/users/${encodeURIComponent(person.email.toUpperCase())}`);
  assert.deepEqual(
    [json.id, json.sessions.length, json.grants[0].client_id, json.factors, json.passkeys.length, json.has_password],
    [person.id, 1, "cli", ["totp"], 1, true],
  );
  assert.doesNotMatch(text, /argon2/);
  assert.equal((await api("GET", "/users/nobody@example.com")).status, 404);
});

test("new roles reach the list and the next token, and a wrong PATCH changes nothing", async () => {
  const person = await server.person();
  const tokens = await person.tokens();
  assert.deepEqual((await api("PATCH", `/users/${person.id}`, { roles: [" Editor", "editor"] })).json.roles, [
    "editor",
  ]);
  assert.deepEqual((await api.all("users", { q: person.email }))[0].roles, ["editor"]);
  assert.deepEqual(decodeJwt((await person.refresh(tokens)).json.access_token).roles, ["editor"]);
  const wrong = [
    { roles: ["admin"] },
    { roles: ["owner"] },
    { roles: "viewer" },
    { role: [] },
    { standing: "deleted" },
  ];
  for (const body of wrong) {
    assert.equal((await api("PATCH", `/users/${person.id}`, { standing: "disabled", ...body })).status, 400);
  }
  const { roles, standing } = (await api("GET", `/users/${person.id}`)).json;
  assert.deepEqual([roles, standing], [["editor"], "active"]);
  const own = await api("PATCH", `/users/${admin.id}`, { roles: ["admin", "viewer"] });
  assert.deepEqual(own.json.roles, ["viewer", "admin"]);
});

test("an invited person is listed, and gets the roles that were set last", async () => {
  const { id } = (await api("POST", "/users", { email: "guest@example.com", roles: ["editor"] })).json;
  const listed = await eventually(async () => (await api.all("users", { q: "guest" }))[0]);
  assert.deepEqual([listed.id, listed.standing, listed.roles], [id, "invited", ["editor"]]);
  await api("PATCH", `/users/${id}`, { roles: ["viewer"] });
  const guest = server.agent();
  await guest.post("/auth/invite", tokenOf(await server.mailTo("guest@example.com")));
  await guest.post("/auth/change-password", { skip: "true" });
  assert.deepEqual((await guest.get("/auth/status")).json.roles, ["viewer"]);
  assert.equal((await api("POST", "/users", { email: ADMIN })).status, 409);
});

test("disabling, resetting and deleting take effect, can be repeated, and are each audited once", async () => {
  const person = await member(server);
  await addTotp(person);
  const [tokens, route] = [await person.tokens(), `/users/${person.id}`];
  await times(2, () => api("PATCH", route, { standing: "disabled" }));
  assert.deepEqual([await isSignedIn(person), (await person.refresh(tokens)).error], [false, "invalid_grant"]);
  await api("PATCH", route, { standing: "active", reset_mfa: true, require_password_change: true });
  assert.equal((await byPassword(server, person.email)).reply.json.step, "new_password");
  assert.deepEqual(await times(2, async () => (await api("DELETE", route)).status), [200, 200]);
  assert.deepEqual([await emails(person.email), (await api("GET", route)).status], [[], 404]);
  const events = await eventually(async () => {
    const all = await api.all("events", { account: person.id, type: "admin_action" });
    return all.some(({ detail }) => detail === "delete") && all;
  });
  assert.deepEqual(
    events.map(({ detail, actorId }) => [detail, actorId]).sort(),
    ["delete", "disable", "enable", "require_password_change", "reset_mfa"].map((it) => [it, admin.id]),
  );
});

test("one grant is ended or all, and a slip in naming one ends none", async () => {
  const person = await server.person();
  const [first, second, route] = [await person.tokens(), await person.tokens(), `/users/${person.id}/revoke`];
  const id = decodeJwt(first.access_token).grant_id;
  for (const [query, body] of [["", { grant: id }], ["", { id: "" }], [`?id=${id}`]]) {
    assert.equal((await api("POST", route + query, body)).status, 400);
  }
  assert.deepEqual(
    [(await api("POST", route, { id })).json, (await api("POST", route, { id })).json],
    [{ ended: 1 }, { ended: 0 }],
  );
  assert.deepEqual([(await person.refresh(first)).status, (await person.refresh(second)).status], [400, 200]);
  assert.deepEqual((await api("POST", route)).json, { ended: 2 });
  assert.deepEqual([(await person.refresh(second)).status, await isSignedIn(person)], [400, false]);
});

test("a change made while the list is down reaches it later", async () => {
  await server.probe("fault?call=put_listings");
  const { email } = await server.person("late@example.com");
  await eventually(() => server.logs.some((line) => line.includes("The object is down")));
  await server.probe("fault");
  assert.deepEqual(await emails(email), []);
  await eventually(async () => (await emails(email)).length);
});

test("the last admin is not removed by accident", async () => {
  const robot = await asRobot(server);
  for (const [call, status] of [
    [api, 400],
    [robot, 409],
  ]) {
    assert.equal((await call("PATCH", `/users/${admin.id}`, { standing: "disabled" })).status, status);
    assert.equal((await call("DELETE", `/users/${ADMIN}`)).status, status);
  }
  const other = await server.person("one@root.example");
  assert.equal((await robot("DELETE", `/users/${other.id}`)).status, 200);
});

test("an admin closes their own account only where they are sure to get a new one", async () => {
  const SIGN_IN = { allow: [], admins: [ADMIN], self_service: true };
  const { server, admin } = await startOperated({ SIGN_IN });
  const close = (person) => person.post("/auth/close-account");
  assert.equal((await close(admin)).json.step, "closed");
  await server.restart({ SIGN_IN: { ...SIGN_IN, methods: ["provider"] } });
  const again = await throughProvider(server, "sub-1", ADMIN);
  assert.equal((await caller(again)("GET", "/users")).status, 200);
  const refusals = [await close(again)];
  await server.restart(await hooked({ prepareUser: () => ({ deny: true }) }));
  refusals.push(await close(again));
  for (const { text } of refusals) assert.match(text, /could leave no admin/);
});

test("two admins who disable each other at once leave one", async () => {
  for (let round = 0; round < 5; round += 1) {
    const pair = await times(2, (n) => server.person(`rival${round}${n}@root.example`));
    await times(2, (n) => caller(pair[n])("PATCH", `/users/${pair[1 - n].id}`, { standing: "disabled" }));
    const standings = await times(2, async (n) => (await api("GET", `/users/${pair[n].id}`)).json.standing);
    assert.ok(standings.includes("active"), `round ${round}`);
  }
});

test("the command lists and changes users, and their text cannot drive the terminal", async () => {
  const [run, person] = [await signedInTerminal(admin), await server.person("term@example.com")];
  await api("POST", "/clients", { id: "odd", name: "\x1b]0;owned\x07\u009b2J\u202eevil" });
  await person.tokens({ client_id: "odd" });
  assert.match((await run("users", "roles", person.email, "editor,viewer")).stdout, /^roles\teditor,viewer$/m);
  assert.equal((await run("users", "TERM")).stdout, `${person.id}\t${person.email}\tactive\teditor,viewer\t\n`);
  assert.equal(JSON.parse((await run("users", "list", "--json", "--limit", "3")).stdout).users.length, 3);
  assert.deepEqual(JSON.parse((await run("users", "nobody", "--json")).stdout), { users: [] });
  for (const args of [["users", "show", person.id], ["clients"], ["clients", "show", "odd", "--json"]]) {
    const { stdout } = await run(...args);
    assert.match(stdout, /\\u001b\]0;owned\\u0007\\u009b2J\\u202eevil/);
  }
  assert.match(
    (await run("events", "--account", person.email, "--type", "admin_action")).stdout,
    /admin_action:set_roles/,
  );
  assert.equal((await run("users", "delete", person.email)).stdout, `Deleted ${person.email}.\n`);
  const wrong = [["users", "show"], ["users", "--dry-run"], ["constructor"], ["users", "show", person.id]];
  assert.deepEqual(await Promise.all(wrong.map(async (args) => (await run(...args)).status)), [2, 2, 2, 1]);
});

test("a host's user has grants that a client can see and end, with any approval that is still waiting", async () => {
  const id = "ann@host.example";
  const host = await startServer({ ...OPERATED, ...(await hooked({ resolveUserSession: () => ({ accountId: id }) })) });
  const [robot, person] = [await asRobot(host), host.agent()];
  const [first, second, waiting] = [await person.tokens(), await person.tokens(), await person.start()];
  await person.approve(waiting);
  assert.equal((await robot("GET", `/users/${id}`)).json.grants.length, 2);
  const { lines } = (await robot("GET", "/export")).json;
  assert.equal(lines.filter((line) => JSON.parse(line).account_id === id).length, 2);
  await robot("POST", `/users/${id}/revoke`, { id: decodeJwt(first.access_token).grant_id });
  assert.deepEqual([(await person.refresh(first)).status, (await person.refresh(second)).status], [400, 200]);
  await robot("POST", `/users/${id}/revoke`);
  assert.deepEqual(
    [(await person.refresh(second)).error, (await person.poll(waiting)).error],
    ["invalid_grant", "invalid_grant"],
  );
  assert.ok((await person.tokens()).access_token);
  const { access_token } = await person.tokens({ client_id: "ops", scope: "postern:admin" });
  assert.deepEqual(
    [(await caller(person)("GET", "")).status, (await caller(person, access_token)("GET", "")).status],
    [401, 403],
  );
});
