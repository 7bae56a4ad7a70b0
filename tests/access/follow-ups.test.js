// A change that spans objects finishes, and one that was not acknowledged can be sent again.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { describe, it } from "node:test";
import { addTotp, byPassword, isSignedIn, member, PASSWORD, UNHURRIED } from "../harness/accounts.js";
import { byGithub, github } from "../harness/neighbours.js";
import { eventually } from "../harness/scratch.js";
import { PROBED, startServer } from "../harness/server.js";

async function deployment(more) {
  const SIGN_IN = { admins: ["admin@example.com", "first@example.com"] };
  const settings = { ...UNHURRIED, SIGN_IN, PROVIDERS: [{ id: "github", client_id: "id" }], ...more };
  const server = await startServer(settings, { ...PROBED, outside: github.answer });
  /** What `act` gets while calls of that name fail. */
  server.during = async (fault, act) => {
    await server.probe(`fault?${fault}`);
    return act().finally(() => server.probe("fault"));
  };
  server.reported = (type, id) => server.events().filter((it) => it.type === type && it.accountId === id);
  return server;
}

// Each waits for an alarm, so they run side by side, on a server each.
describe("after a fault", { concurrency: 3 }, () => {
  it("a provider sign-up can be made again, wherever it was cut off", async () => {
    const server = await deployment();
    const faults = ["call=claim&after=1", "call=email", "call=email&after=1"];
    for (const [n, fault] of faults.entries()) {
      const user = github.user(n === 0 ? "first@example.com" : undefined);
      assert.equal((await server.during(fault, () => byGithub(server, user))).reply.status, 503, fault);
      const agent = await byGithub(server, user);
      assert.equal((await agent.get("/auth/status")).json.email, user.email, fault);
    }
  });

  it("unlinking is repeated, reported once, and frees the identity", async () => {
    const [server, user] = [await deployment(), github.user()];
    const owner = await byGithub(server, user);
    await owner.post("/auth/change-password", { new_password: PASSWORD });
    const unlink = () => owner.post("/auth/oauth/github/unlink");
    assert.deepEqual(
      [(await server.during("call=unlink&after=1", unlink)).status, (await unlink()).status],
      [503, 200],
    );

    await server.mailTo(user.email, "identities_changed");
    assert.equal((await eventually(() => server.reported("unlinked", owner.reply.json.account_id)[0])).id.length, 22);
    const other = await server.person();
    await byGithub(server, user, other, () => other.post("/auth/oauth/github/link"));
    assert.equal((await other.get("/auth/oauth")).json.providers[0].linked_as, user.email);
    assert.equal(server.reported("unlinked", owner.reply.json.account_id).length, 1);
  });

  it("a recovery is repeated, and its mail and its audit line come though its reply never did", async () => {
    const server = await deployment();
    const [person, agent] = [await server.person(), server.agent()];
    await agent.post("/auth/recovery", { email: person.email });
    await agent.post("/auth/login/code", { code: (await server.mailTo(person.email, "recovery")).code });
    const recover = () => agent.post("/auth/change-password", { new_password: PASSWORD });
    assert.equal((await server.during("call=set_password&after=1", recover)).status, 503);
    assert.equal((await recover()).json.step, "recovered");
    await server.mailTo(person.email, "password_changed");
    await eventually(() => server.reported("recovered", person.id).length === 1);
  });

  it("a deletion is repeated, and frees its address although the directory was down", async () => {
    const server = await deployment();
    const [admin, lost, slow] = [
      await server.person("admin@example.com"),
      await server.person(),
      await server.person(),
    ];
    const remove = ({ id }) => admin.send("DELETE", `/auth/accounts/${id}`);
    assert.equal((await server.during("call=deleted&after=1", () => remove(lost))).status, 503);
    assert.equal((await remove(lost)).status, 200);
    assert.notEqual((await server.person(lost.email)).id, lost.id);

    assert.equal((await server.during("call=unclaim", () => remove(slow))).status, 200);
    const waiting = () => server.probe(`sql?class=ACCOUNT&name=${slow.id}&statement=SELECT id FROM postern_follow_ups`);
    assert.ok((await waiting()).length > 0);
    await eventually(async () => (await waiting()).length === 0);
    assert.equal((await admin.send("DELETE", `/auth/accounts/${slow.email}`)).status, 404);
  });

  it("an emailed code and a backup code still work", async () => {
    const server = await deployment();
    const person = await member(server);
    const [{ backup_codes }, agent] = [await addTotp(person), server.agent()];
    await agent.post("/auth/login/email", { email: person.email });
    const { code } = await server.mailTo(person.email);
    const typeCode = () => agent.post("/auth/login/code", { code });
    assert.deepEqual(
      [(await server.during("call=enter", typeCode)).status, (await typeCode()).json.step],
      [503, "mfa"],
    );

    for (const [n, fault] of ["call=use_backup_code&after=1", "call=open", "call=open&after=1"].entries()) {
      const browser = await byPassword(server, person.email);
      const typeBackup = () => browser.post("/auth/mfa", { method: "backup", code: backup_codes[n] });
      assert.deepEqual(
        [(await server.during(fault, typeBackup)).status, (await typeBackup()).status],
        [503, 200],
        fault,
      );
      assert.equal(await isSignedIn(browser), true);
    }
    assert.equal((await person.get("/auth/sessions")).json.sessions.length, 4);
  });

  it("an approval and a revocation are reported though their replies were lost", async () => {
    const server = await deployment();
    const [person, other] = [await server.person(), await server.person()];
    const [started, { refresh_token: token }] = [await person.start(), await other.tokens()];
    await server.during("call=approve&after=1", () => person.approve(started));
    await server.during("call=revoke_grant&after=1", () => other.post("/oauth/revoke", { client_id: "cli", token }));
    await eventually(
      () => server.reported("approved", person.id).length && server.reported("revoked", other.id).length,
    );
  });

  it("an expired invitation is swept, and its address is free", async () => {
    const [server, email] = [await deployment({ LIFETIMES: { invite: 1 } }), "guest@example.com"];
    const admin = await server.person("admin@example.com");
    const { account_id } = (await admin.post("/auth/invite", { email })).json;
    await eventually(async () => (await admin.get(`/auth/sessions/of/${account_id}`)).status === 404);
    const key = createHash("sha256").update(`email ${email}`).digest("base64url");
    const entries = () =>
      server.probe(`sql?class=DIRECTORY&name=${key[0]}&statement=SELECT key FROM postern_directory`);
    await eventually(async () => (await entries()).every((entry) => entry.key !== key));
  });

  for (const [name, refusals, headers] of [
    ["at once", 2, { "retry-after": "0" }],
    ["by the alarm", 1, { "retry-after": "30" }],
  ]) {
    it(`a code that the mail API refuses is sent again ${name}, under one idempotency key`, async () => {
      const tries = [];
      const outside = async (request) => {
        tries.push({ key: request.headers.get("idempotency-key"), ...(await request.json()) });
        return Response.json({}, tries.length > refusals ? {} : { status: 429, headers });
      };
      const settings = {
        SHARDS: 1,
        SIGN_IN: { allow: ["@example.com"] },
        MAIL: { from: "auth@example.com" },
        MAIL_API_KEY: "re_key",
      };
      const server = await startServer(settings, { ...PROBED, outside });
      const agent = server.agent();
      await agent.post("/auth/login/email", { email: "a@example.com" });
      const [code] = /\d{6}/.exec((await eventually(() => tries[0])).text);
      const stored = JSON.stringify(await server.probe("sql?statement=SELECT body FROM postern_follow_ups"));
      assert.ok(!stored.includes("a@example.com") && !new RegExp(`\\b${code}\\b`).test(stored));

      await eventually(() => tries.length > refusals);
      assert.deepEqual(tries, Array(refusals + 1).fill({ ...tries[0], key: tries[0].key ?? "some key" }));
      assert.equal((await agent.post("/auth/login/code", { code })).json.step, "done");
    });
  }

  it("a message that cannot be sent in its time is given up loudly", async () => {
    const settings = { LIFETIMES: { sign_in_code: 1 }, MAIL: { from: "auth@example.com" }, MAIL_API_KEY: "re_key" };
    const server = await startServer(settings, { outside: () => Response.json({}, { status: 401 }) });
    assert.equal((await server.agent().post("/auth/login/email", { email: "a@example.com" })).status, 503);
    await eventually(() => /"error".*Gave up on a message of kind sign_in/.test(server.logs.join("\n")));
  });
});
